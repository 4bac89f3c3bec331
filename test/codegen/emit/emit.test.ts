import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { emit } from "../../../codegen/emit/emit.js";
import { commentLines, jsdoc, literal } from "../../../codegen/render/text.js";
import { RpcError } from "../../../runtime/index.js";
import { bundle } from "../../support/bundle.js";
import { readFiles } from "../../support/cli.js";
import { compileText } from "../../support/compile.js";
import { emitTexts, generate } from "../../support/generate.js";
import { issueOf } from "../../support/issue.js";

const read = (folder: string) => readFiles(fileURLToPath(new URL(folder, import.meta.url)));
const findingsOf = (files: string | Record<string, string>) => emit(compileText(files), { importExt: "js" });

describe("awkward names and text", async () => {
  const module = await generate(read("./fixtures"));

  test("types named after globals work as written", () => {
    const value = { at: new Date(5), data: Uint8Array.of(1), extra: [1], byName: {} };
    expect(module.Object.decode(module.Object.encode(value))).toEqual(value);
    expect(module.class$.fromJson({ undefined: "__proto__" })).toEqual({ undefined: "__proto__" });
  });

  test("names and patterns reach the wire unchanged", () => {
    const valueOf$ = { case: "hasOwnProperty", value: "" };
    const required = { class: "", constructor$: "", __proto__$: [1], new: true, value: 1, depth: 2, at: {} };
    const value = { ...required, r: Uint8Array.of(), toString$: "s", valueOf$ };
    expect(module.Fields.decode(module.Fields.encode(value))).toEqual(value);
    expect(module.Fields.toJson(value)[`a"b\\c\`$\{d}\u2028`]).toBe("s");
    expect(module.request.methods.toString.name).toBe(`a"b\`$\{c}*/`);
    expect(module.RegExp.encode({ text: `\`'"/$\{}</script>\u2028` })).toHaveLength(21);
    expect(issueOf(() => module.RegExp.encode({ text: "" })).path).toBe("text");
  });

  test("each method sends its own call, and awaiting a client sends none", async () => {
    const sent: unknown[] = [];
    const client = await new module.requestClient({ "~call": ({ name }, ...rest) => sent.push([name, ...rest]) });
    const options = { timeoutMs: 1 };
    client.then$(options);
    client.constructor$();
    client.__proto__$([], options);
    expect(sent).toEqual([
      ["request.then", undefined, options],
      ["request.constructor", undefined, undefined],
      ["request.__proto__", [], options],
    ]);
  });

  test("a status is an RpcError that its method can make again", () => {
    const details = { name: "n", status: 1, details: { case: "cause", value: {} } };
    const error = new module.RpcError(details, { cause: "why" });
    expect(error).toBeInstanceOf(RpcError);
    expect(error).toMatchObject({ name: "RpcError", status: 2002, details, cause: "why" });
    const declared = module.request.methods.delete.throws.find(({ status }) => status === 2002);
    expect(declared.create(details)).toBeInstanceOf(module.RpcError);
    expect(new module.then$()).toMatchObject({ name: "then", status: 2005 });
  });
});

test("text stays text in literals and comments", () => {
  const text = "*/\u2028</script>\u202e\0\ud800";
  expect(literal(text)).toMatch(/^[ -;=-~]+$/);
  expect(JSON.parse(literal(text))).toBe(text);
  expect(commentLines("a */\u2028b\u202e\r\nc")).toEqual(["a *\\/", "b\\u202e", "c"]);
  expect(jsdoc(" ")).toBe("");
});

test.each(["ShopClient", "ShopHandlers"])("%s beside the service Shop is an error at both places", (name) => {
  const { files, findings } = findingsOf(`service Shop {}\nmessage ${name} {}`);
  expect(files).toEqual([]);
  expect(findings).toMatchObject([{ rule: "name-clash", span: { start: 24 }, related: [{ span: { start: 8 } }] }]);
});

test.each(["a.codec.rpc", "a.schemas.rpc", "A.rpc", "b.d.rpc", "c#/b.rpc", "100%.rpc", "b?.rpc", "b\\c.rpc"])(
  "%s beside a.rpc is an error",
  (path) => {
    expect(findingsOf({ "a.rpc": "message A {}", [path]: "" }).findings).toMatchObject([{ rule: "file-clash" }]);
  },
);

test.each([
  ["js", "../b.js"],
  ["ts", "../b.ts"],
  ["none", "../b"],
])("imports end as --import-ext %s says", (importExt, specifier) => {
  const schema = compileText({ "x/a.rpc": 'import { B } from "../b.rpc"\ntype A = B[]', "b.rpc": "message B {}" });
  const { text } = emit(schema, { importExt }).files.find(({ path }) => path === "x/a.ts");
  expect(text).toContain(`import type { B } from "${specifier}";`);
});

describe("a bundler", () => {
  test("drops unused types, and the helpers that only they need", async () => {
    const sources = Object.entries(read("./golden")).filter(([path]) => path.endsWith(".rpc"));
    const files = emitTexts(compileText(Object.fromEntries(sources)));
    const marks = ["quantity", "created_at", "OutOfStock", "Shop.place", "must be a UUID", "RFC 3339", "float32"];
    const kept = async (names: string) => {
      const code = await bundle({ ...files, "entry.ts": `export ${names} from "./shop.js";` }, true);
      return marks.filter((mark) => code.includes(mark));
    };
    expect(await kept("*")).toEqual(marks);
    expect(await kept("{ Line }")).toEqual(["quantity"]);
  });

  test("fits the benchmark's client, both encodings and the error class in 6.4 kB", async () => {
    const entry = `
      export { ShopClient } from "./race.js";
      export { binaryEncoding } from "runtime/codec/binary.js";
      export { jsonEncoding } from "runtime/codec/json.js";`;
    const files = emitTexts(compileText({ "race.rpc": read("../../../schema")["race.rpc"] }));
    expect(gzipSync(await bundle({ ...files, "entry.ts": entry }, true)).length).toBeLessThan(6400);
  });
});
