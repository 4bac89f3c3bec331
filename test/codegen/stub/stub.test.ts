import { lstatSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readFiles, runCli, tempProject, writeFiles } from "../../support/cli.js";
import { compileText } from "../../support/compile.js";
import { emitTexts } from "../../support/generate.js";
import { trackerSchema } from "../../support/tracker.js";
import { typeErrors } from "../../support/typescript.js";

const schema = {
  "money.rpc": "message Date { cents: int = 1 }",
  "a/shop.rpc": `import { Date } from "../money.rpc"
    message Order { id: string = 1 }
    message Page { size: int = 1 @default(20) }
    service Shop {
      rpc place(Order): Date
      rpc ping() @name("\\"*/\${x}")
      rpc watch(timestamp[]): stream Order
      rpc upload(stream bytes): map<string, json>
      rpc chat(stream Order): stream (Page | null)[]
      notify then(string)
    }
    service Tiny { rpc one() ; rpc two(Order) }`,
};
const below = (folder: string, files: Record<string, string>) =>
  Object.fromEntries(Object.entries(files).map(([path, text]) => [`${folder}/${path}`, text]));
const contract = { ...below("schema", schema), ...below("generated", emitTexts(compileText(schema))) };

const head = 'import type { ShopHandlers } from "../generated/a/shop.js";\n';
const ping = "ping() { /* mine */ }";
const edited = {
  empty: "",
  typed: `${head}export const h: ShopHandlers = {\n  // Mine.\n  ${ping} // No comma.\n\n  /* Last. */\n};\n`,
  oneLine: `${head}export default { ${ping} } satisfies ShopHandlers`,
  windows: `\uFEFF${head}// é 😀\nexport const h: ShopHandlers = {\n\t"ping": async()=>{ },  \n}`.replaceAll(
    "\n",
    "\r\n",
  ),
  factory: `${head}export async function make(): Promise<ShopHandlers> {\n    const other = () => { return {} };\n    const all = { ${ping} };\n    other();\n    return all;\n}\n`,
  arrow: `import type * as shop from "../generated/a/shop.js";\nexport const make = (): shop.ShopHandlers => ({ ${ping}, });\n`,
  served: `import type { Connection } from "petrel-rpc";\nimport { Shop as S } from "../generated/a/shop.js";\nexport const serve = (to: Connection) => to.add(S, { ${ping} });\n`,
  spread: `${head}import { base } from "./base.js";\nexport const h: ShopHandlers = { ...base };\n`,
  klass: `import type { Order as O, ShopHandlers as H } from "../generated/a/shop.js" // Mine.\nexport type Call = O\nexport class Mine implements H {\n  ${ping}\n  count = 0\n}\n`,
  heir: `${head}import { Base } from "./base.js";\nexport class Mine extends Base implements ShopHandlers {}\n`,
  unrelated: "#!/usr/bin/env node\n// A licence.\n\n/** Mine. */\nexport const shopHandlers = 1 // No line end.",
};
const base = `export const base = { ${ping} };\nexport class Base { ${ping} }\n`;

function isSubsequence(inner: Uint8Array, outer: Uint8Array) {
  return outer.reduce((matched, byte) => matched + Number(inner[matched] === byte), 0) === inner.length;
}

async function stubbed(text: string | Uint8Array | undefined, service = "Tiny") {
  const project = tempProject({ ...contract, ...(text !== undefined && { "src/h.ts": text }) });
  const result = await runCli(project, "stub", service, "--out", "src/h.ts");
  return { ...result, bytes: readFileSync(join(project, "src/h.ts")), text: readFiles(project)["src/h.ts"] };
}

test("writes a new file", async () => {
  expect(await stubbed(undefined)).toMatchObject({
    code: 0,
    stdout: "src/h.ts: added one, two\n",
    stderr: "",
    text: `import type { TinyHandlers } from "../generated/a/shop.js";

export const tinyHandlers: TinyHandlers = {
  async one(_call) {
    throw new Error("Tiny.one is not implemented");
  },

  async two(_request, _call) {
    throw new Error("Tiny.two is not implemented");
  },
};
`,
  });
});

test("completes handlers in any form by inserting only, once, and the result compiles", async () => {
  const project = tempProject({ ...contract, "src/base.ts": base });
  for (const [name, before] of Object.entries(edited)) {
    const path = `src/${name}.ts`;
    writeFiles(project, { [path]: before });
    const isNew = name === "empty" || name === "unrelated";
    expect(await runCli(project, "stub", "Shop", "--out", path)).toEqual({
      code: 0,
      stdout: `${path}: added place, ${isNew ? "ping, " : ""}watch, upload, chat, then$\n`,
      stderr: "",
    });
    const after = readFileSync(join(project, path));
    expect(isSubsequence(Buffer.from(before), after), name).toBe(true);
    expect((await runCli(project, "stub", "Shop", "--out", path)).stdout).toBe(`${path}: no handler is missing\n`);
    expect(readFileSync(join(project, path))).toEqual(after);
  }
  const files = readFiles(project);
  expect(files["src/windows.ts"]).not.toMatch(/[^\r]\n|^ /m);
  expect(files["src/unrelated.ts"]).toContain(`// A licence.\n\n${head}\n/** Mine. */\n`);
  expect(await typeErrors(files)).toEqual([]);
});

test("writes out brands, nulls, unions and input types, and the result compiles", async () => {
  const project = tempProject({
    "schema/test.rpc": trackerSchema,
    ...below("generated", emitTexts(compileText(trackerSchema))),
    "src/h.ts":
      'import type { IssuesHandlers } from "../generated/test.js";\nexport class H implements IssuesHandlers {}\n',
  });
  await runCli(project, "stub", "Issues", "--out", "src/h.ts");
  const files = readFiles(project);
  expect(files["src/h.ts"]).toContain("async find(_request: IssueId, _call: Call): Promise<Issue | null>");
  expect(files["src/h.ts"]).toContain("async record(_request: Event, _call: Call): Promise<Event$Input>");
  expect(await typeErrors(files)).toEqual([]);
});

test("keeps comments where they were, and reports a handler whose method has gone", async () => {
  const start =
    'import { type TinyHandlers } from "../generated/a/shop.js"\nconst h:TinyHandlers={\n    gone(){},\n    one : f';
  const { code, stderr, text } = await stubbed(`${start} // Why.\n    // Later.\n}`);
  expect(text).toBe(`${start}, // Why.
    // Later.

    async two(_request, _call) {
        throw new Error("Tiny.two is not implemented");
    },
}`);
  expect(stderr).toMatch(/^warning\[handler-without-method\]: `Tiny` has no method `gone`.*\n --> src\/h\.ts:3:5\n/);
  expect(code).toBe(0);
});

test("a class gets written-out types, and its helpers are not taken for handlers", async () => {
  const members =
    "  db = 1;\n  constructor() {}\n  private a() {}\n  #b() {}\n  static two() {}\n  one = () => {};\n  gone() {}\n";
  const imports = 'import type { TinyHandlers } from "../generated/a/shop.js";\n';
  const { stderr, text } = await stubbed(`${imports}\nclass T implements TinyHandlers {\n${members}}\n`);
  expect(text).toBe(`${imports}import type { Call } from "petrel-rpc";
import type { Order } from "../generated/a/shop.js";

class T implements TinyHandlers {
${members}
  async two(_request: Order, _call: Call): Promise<void> {
    throw new Error("Tiny.two is not implemented");
  }
}
`);
  expect(stderr.match(/no method `\S+`/g)).toEqual(["no method `gone`"]);
});

test.each([
  "class T implements TinyHandlers, Closable { one() {} close() {} gone() {} }",
  "class T implements TinyHandlers, Closable { constructor(readonly one: () => void) {} close() {} gone() {} }",
  "const h: Closable & TinyHandlers = { one() {}, close() {}, gone() {} };",
])("knows the members that come from another type or a constructor: %s", async (holder) => {
  const { stdout, stderr } = await stubbed(`interface Closable { close(): void }\n${holder}\n`);
  expect(stdout).toBe("src/h.ts: added two\n");
  expect(stderr.match(/no method `\S+`/g)).toEqual(["no method `gone`"]);
});

test("a broken link, a folder or a file in the way is named, and stays", async () => {
  const project = tempProject({ ...contract, "folder.ts/mine": "", file: "" });
  symlinkSync("gone.ts", join(project, "link.ts"));
  for (const out of ["link.ts", "folder.ts", "file/h.ts"]) {
    const { code, stderr } = await runCli(project, "stub", "Tiny", "--out", out);
    expect([code, stderr]).toEqual([1, expect.stringContaining(`${out.split("/")[0]} is in the way`)]);
  }
  expect(lstatSync(join(project, "link.ts")).isSymbolicLink()).toBe(true);
});

test.each([
  ["a syntax error", "const h: TinyHandlers = { one( };", /error\[syntax\].*\n --> src\/h\.ts:1:32/],
  [
    "a spread that cannot be followed",
    'import { x } from "./gone.js";\nconst h: TinyHandlers = { ...x };',
    /cannot tell which/,
  ],
  ["handlers that are made elsewhere", "const h: TinyHandlers = make();", /cannot find where the handlers of `Tiny`/],
  ["another encoding", Buffer.from("// caf\xe9", "latin1"), /is not UTF-8/],
  ["generated code", contract["generated/a/shop.ts"], /is generated/],
])("leaves a file with %s as it is", async (_, content, message) => {
  expect(await stubbed(content)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
    bytes: Buffer.from(content),
  });
});

test("follows the project: its folders, its import endings, its path aliases and its links", async () => {
  const project = tempProject({
    ...below("rpc", schema),
    "gen/a/shop.ts": 'import * as codecs from "./shop.codec.ts";\n',
    "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
    "lib/base.ts": "export const base = { one() {} };",
    "real.ts": 'import { base } from "@/base";\nconst h: TinyHandlers = { ...base };\n',
  });
  symlinkSync("real.ts", join(project, "link.ts"));
  const run = (out: string) => runCli(project, "stub", "Tiny", "--out", out, "--schema", "rpc", "--generated", "gen");
  expect((await run("link.ts")).stdout).toBe("link.ts: added two\n");
  expect(lstatSync(join(project, "link.ts")).isSymbolicLink()).toBe(true);
  writeFiles(project, { "x/tsconfig.json": "{ broken" });
  await run("x/y/new.ts");
  expect(readFiles(project)["x/y/new.ts"]).toContain('from "../../gen/a/shop.ts"');
});

test("names a service that it cannot find or cannot choose", async () => {
  const project = tempProject({ ...contract, "schema/b.rpc": "service Tiny { rpc other() }" });
  const run = (service: string, out = "h.ts") => runCli(project, "stub", service, "--out", out);
  expect(await run("Shoop")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/no service Shoop in schema\n.*Shop/),
  });
  expect(await run("Tiny")).toMatchObject({ code: 1, stderr: expect.stringContaining("a/shop.rpc:Tiny, b.rpc:Tiny") });
  expect((await run("Shop", "package.json")).code).toBe(2);
  expect(await run("b.rpc:Tiny")).toMatchObject({
    stdout: "h.ts: added other\n",
    stderr: expect.stringContaining("generate"),
  });
});
