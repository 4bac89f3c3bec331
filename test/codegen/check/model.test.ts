import { describe, expect, test } from "vitest";
import { resolveType } from "../../../codegen/model/types.js";
import { compileText, tryCompile } from "../../support/compile.js";

const declarations = (text: string) =>
  Object.fromEntries(compileText(text).files[0].declarations.map((declaration) => [declaration.name, declaration]));
const rules = (files: string | Record<string, string>) => tryCompile(files).findings.map(({ rule }) => rule);

test("a message keeps its fields, oneofs, docs and reservations", () => {
  const { Order, Line } = declarations(`
    /// First.
    ///
    ///   Indented.
    message Order @deprecated {
      // Not a doc.
      note?: string = 2 @max(200) @deprecated("Use \\"comments\\"") @json("a note")
      /// The lines.
      lines: map<int64, Line[]> = 3
      oneof payment? { card: Line = 6; iban: string = 7 }
      reserved 8, 10..12, "coupon"
    }
    message Line {}`);
  expect(Order).toMatchObject({
    doc: "First.\n\n  Indented.",
    deprecated: "",
    inline: false,
    reserved: {
      ranges: [
        { from: 8, to: 8 },
        { from: 10, to: 12 },
      ],
      names: ["coupon"],
    },
    members: [
      {
        name: "note",
        doc: undefined,
        number: 2,
        optional: true,
        jsonName: "a note",
        deprecated: 'Use "comments"',
        constraints: { max: 200 },
      },
      { doc: "The lines.", jsonName: "lines", type: { key: { name: "int64" }, value: { kind: "list" } } },
      { kind: "oneof", optional: true, fields: [{ number: 6 }, { number: 7 }] },
    ],
  });
  expect(Order.members[1].type.value.item.declaration).toBe(Line);
});

test("a service gives each method its kind, wire name and statuses", () => {
  const { Shop, Gone, Closed, Text } = declarations(`
    status Gone = 1025 { sku: string = 1 }
    status Closed = 64999
    status Text = 9101: string
    service Shop throws Closed @name("shop.v1") {
      rpc a() throws Gone, Closed, rpc b(stream int): int @name("b") @idempotent throws Text
      rpc c(): stream int; rpc d(stream int): stream int
      notify e(int)
    }`);
  expect(Shop.methods.map((m) => [m.kind, m.wireName, m.idempotent, m.throws.map(({ name }) => name)])).toEqual([
    ["unary", "shop.v1.a", false, ["Gone", "Closed"]],
    ["clientStream", "b", true, ["Text", "Closed"]],
    ["serverStream", "shop.v1.c", false, ["Closed"]],
    ["duplex", "shop.v1.d", false, ["Closed"]],
    ["notify", "shop.v1.e", false, []],
  ]);
  expect(Gone.details.declaration).toMatchObject({ name: "Gone", inline: true, members: [{ name: "sku" }] });
  expect([Closed.details, Text.details]).toEqual([undefined, { kind: "scalar", name: "string" }]);
});

test("keywords and the names of Object.prototype are ordinary names", () => {
  const names = "import type enum message status service rpc notify stream throws oneof reserved map as from string"
    .split(" ")
    .concat("__proto__", "constructor", "toString");
  const { A, B, C } = declarations(`
message A {\n${names.map((name, index) => `${name}: int = ${index + 1}`).join("\n")}\n}
enum B {\n${names.map((name, index) => `${name} = ${index}`).join("\n")}\n}
service C {\n${names.map((name) => `rpc ${name}()`).join("\n")}\n}`);
  for (const members of [A.members, B.members, C.methods]) expect(members.map(({ name }) => name)).toEqual(names);
  expect(rules("message A { a: constructor = 1 @toString }")).toEqual(["unknown-type", "unknown-annotation"]);
});

test("bounds are exact, and bigints only for 64-bit integers", () => {
  const { A } = declarations(`message A {
    a: uint64 = 1 @min(1) @max(18446744073709551615)
    b: float64 = 2 @min(-1.5) @max(1e3)
    c: int64[] = 3 @max(1e3)
    d: int = 4 @min(-0)
  }`);
  expect(A.members.map(({ constraints }) => constraints)).toEqual([
    { min: 1n, max: 18446744073709551615n },
    { min: -1.5, max: 1000 },
    { max: 1000 },
    { min: 0 },
  ]);
});

test("an annotation on a deeper line continues its member", () => {
  const { A } = declarations("message A {\n  a: int = 1\n    @min(1)\n  b: int = 2\n}");
  expect(A.members.map(({ constraints }) => constraints)).toEqual([{ min: 1 }, {}]);
});

test("an import keeps the declaration's own name and file, whatever the order of the files", () => {
  const files = {
    "z/shop.rpc": 'import { Account as Payer } from "../cafe\u0301.rpc"\nmessage Order { payer: Payer = 1 }',
    "caf\u00e9.rpc": "message Account {}",
    "B.rpc": "",
  };
  const schema = compileText(files);
  expect(schema.files.map(({ path }) => path)).toEqual(["B.rpc", "caf\u00e9.rpc", "z/shop.rpc"]);
  expect(schema.files[2].declarations[0].members[0].type.declaration).toBe(schema.files[1].declarations[0]);
});

test("two statuses of one name cannot meet in a service, even under an alias", () => {
  const files = {
    "a.rpc": "status Gone = 4001",
    "b.rpc":
      'import { Gone as Old } from "./a.rpc"\nstatus Gone = 4002\nservice S { rpc a() throws Old; rpc b() throws Gone }',
  };
  expect(rules(files)).toEqual(["duplicate-status"]);
});

test.each([
  "message A { next?: A = 1 }",
  "message A { all: A[] = 1; byName: map<string, A> = 2 }",
  "message A { oneof o { more: A = 1; leaf: int = 2 } }",
  "message A { oneof o? { more: A = 1 } }",
  "message A { oneof o { more: A = 1; b: B = 2 } }\nmessage B {}",
  "type As = A[]\nmessage A { rows: As[] = 1 @min(1) }",
])("recursion that can end is allowed: %s", (text) => {
  expect(rules(text)).toEqual([]);
});

describe("patterns", () => {
  const of = (pattern: string) => rules(`type A = string @pattern(${JSON.stringify(pattern)})`);

  test.each([
    "(a+)+$",
    "(a|a)*$",
    "(a|aa)+$",
    "^(\\w+\\s?)*$",
    "^(ab|a|ba)*$",
    "^(\\d|\\w)+$",
    "^(x(a|a))*$",
    "^(a{1,2})+$",
  ])("%s is slow", (pattern) => expect(of(pattern)).toEqual(["slow-pattern"]));

  test.each([
    "(a|a)*",
    "^(a|ab)*$",
    "^[a-z]+(-[a-z]+)*$",
    "^(\\p{L}+ )*\\p{L}+$",
    '^"([^"\\\\]|\\\\.)*"$',
    "^(a{9999}b)+$",
  ])("%s is not", (pattern) => expect(of(pattern)).toEqual([]));
});

describe("size does not overflow the stack", () => {
  const length = 10_000;
  const chain = (link: (index: number) => string) => Array.from({ length }, (_, index) => link(index)).join("\n");

  test("a chain of messages, open or closed", () => {
    const links = chain((index) => `message M${index} { next: M${index + 1} = 1 }`);
    expect(rules(`${links}\nmessage M${length} {}`)).toEqual([]);
    const [finding, ...others] = tryCompile(`${links}\nmessage M${length} { first: M0 = 1 }`).findings;
    expect(finding.message).toContain("M5 -> (9992 more) -> M9998");
    expect(others).toEqual([]);
  });

  test("a chain of aliases", () => {
    const { T0 } = declarations(`${chain((index) => `type T${index} = T${index + 1}`)}\ntype T${length} = int @min(3)`);
    expect(resolveType(T0.type)).toMatchObject({ type: { name: "int" }, constraints: { min: 3 } });
  });

  test("a chain of imports", () => {
    const file = (index: number) => `import { M as N } from "./${index + 1}.rpc"\nmessage M { n: N = 1 }`;
    const files = Object.fromEntries(Array.from({ length }, (_, index) => [`${index}.rpc`, file(index)]));
    expect(rules({ ...files, [`${length}.rpc`]: "message M {}" })).toEqual([]);
  });

  test.each([
    ["lists", `type A = int${"[]".repeat(length)}`],
    ["maps", `type A = ${"map<string, ".repeat(length)}int${">".repeat(length)}`],
    ["map keys", `type A = ${"map<".repeat(length)}`],
    ["aliases of lists", `${chain((index) => `type T${index} = T${index + 1}[]`)}\ntype T${length} = int`],
  ])("deeply nested %s are a finding", (_name, text) => {
    expect(tryCompile(text).findings[0].message).toContain("nest more than 32 deep");
  });

  test.each([
    ["message A {", "declarations cannot be nested"],
    ["oneof a {", "a oneof holds only fields"],
    ["{", "expected a field, found `{`"],
  ])("deeply nested `%s` is a finding", (opening, message) => {
    expect(tryCompile(`message A { ${opening.repeat(length)}`).findings.at(-1)?.message).toBe(message);
  });
});

test("a union's tag cannot be the property that a field gets in TypeScript", () => {
  expect(rules('message A { toString: int = 1 }\nunion U @tag("toString$") { a: A = 1 }')).toEqual(["tag-clash"]);
});
