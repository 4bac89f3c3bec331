import { expect, test } from "vitest";
import { findings } from "./peers.js";

const summary = (...args: Parameters<typeof findings>) =>
  findings(...args).map(({ severity, id }) => `${severity} ${id}`);
const messages = (...args: Parameters<typeof findings>) =>
  findings(...args).map(({ severity, message }) => `${severity}: ${message}`);

test("renaming and moving are only notes", () => {
  const before = `enum Kind { a = 0 }
    message Node { next: Node[] = 1, kind: Kind = 2, oneof pay { card: int = 3 } }
    status Gone = 4001
    service Tree { rpc get(Node): Node throws Gone }`;
  const after = {
    "kinds.rpc": "enum Kind { a = 0 }",
    "test.rpc": `import { Kind } from "./kinds.rpc"
      message Branch { children: Branch[] = 1 @json("next"), kind: Kind = 2, oneof payment { card: int = 3 } }
      status Missing = 4001
      service Forest @name("Tree") { rpc fetch(Branch): Branch throws Missing @name("Tree.get") }`,
  };
  expect(messages(before, after)).toEqual([
    "note: `Kind` moved from test.rpc to kinds.rpc",
    "note: `Branch` was called `Node`",
    "note: `Branch.children` was called `next`",
    "note: `Branch.payment` was called `pay`",
    "note: `Missing` was called `Gone`",
    "note: `Forest` was called `Tree`",
    "note: The method `fetch` was called `get`",
    "note: The gRPC path of `Tree.get` changed from /test.Tree/Get to /test.Forest/Fetch",
  ]);
  expect(findings(before, before)).toEqual([]);
});

test("a type that no method uses is checked both ways, by name, wherever it has moved", () => {
  const before = "message A { a: int = 1 }; enum E { x = 0 }; type N = int @max(5); status X = 4001; message Old {}";
  const after = {
    "moved.rpc": "message A { b: int = 2, reserved 1 }",
    "test.rpc": "enum E { x = 0, y = 1 }; type N = int @max(6); status X = 4002",
  };
  expect(summary(before, after, false).sort()).toEqual([
    "error constraint-loosened:N",
    "error enum-member-added:E.y",
    "error required-field-added:A.b",
    "error required-field-removed:A.a",
    "error status-number-changed:X",
    "note declaration-removed:Old",
    "note renamed:A",
  ]);
});

test("a type that many methods use is reported once, with everyone that it breaks", () => {
  const shop = (fields: string) => `message A { ${fields} }; service S { rpc a(A): A; rpc b(A[]): stream A }`;
  expect(findings(shop(""), shop("at: timestamp = 1")).filter(({ severity }) => severity === "error")).toMatchObject([
    { id: "required-field-added:A.at", breaks: ["old-client", "old-server"], codecs: ["json", "binary"] },
  ]);
});

test("files that share names are each compared with their own past", () => {
  const version = (type: string) =>
    `message A { a: ${type} = 1 }; message Unused { a: ${type} = 1 }; service S { rpc m(A) }`;
  const before = { "v2/s.rpc": version("string") };
  expect(findings(before, { ...before, "v1/s.rpc": version("int") }, false)).toEqual([]);
});

test("a removed member whose number is not reserved is noted, and so is a dropped reservation", () => {
  const shop = (fields: string, members: string) => `message A { ${fields} }; enum E { x = 0 @fallback, ${members} }`;
  const before = shop('a?: int = 1, reserved 5..9, "old"', "y = 1");
  expect(messages(before, shop("reserved 5..6, 8..9", ""))).toEqual([
    'note: `A.a` was removed without `reserved 1, "a"`',
    'note: `A` no longer reserves all of 5..9, "old"',
    'note: `E.y` was removed without `reserved 1, "y"`',
  ]);
  expect(findings(before, shop('reserved 1, 7..9, 5..6, "old"', "reserved 1"))).toEqual([]);
  expect(summary(shop("", "reserved 1"), shop("", "z = 1"))).toEqual(["error reserved-reused:E.z"]);
});

test("a chain of types may be longer than the stack", () => {
  const chain = (last: string) => {
    const links = Array.from({ length: 5000 }, (_, index) => `message M${index} { next?: M${index + 1} = 1 }`);
    return `${links.join("\n")}\nmessage M5000 { ${last} }\nservice S { rpc m(M0) }`;
  };
  expect(summary(chain(""), chain("a: int = 1"), false)).toEqual(["error required-field-added:M5000.a"]);
});
