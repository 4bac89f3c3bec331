import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test, vi } from "vitest";
import { run } from "../../../codegen/cli/program.js";
import { readFiles, runCli, tempProject, writeFiles } from "../../support/cli.js";
import { scratchFolder } from "../../support/scratch.js";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const schema = {
  "schema/a/shop.rpc": "/// <b> & {{x}}\nservice ShopAPI { rpc getHTTPItem() }",
  "schema/empty.rpc": "",
};
const generate = (cwd: string, ...flags: string[]) => runCli(cwd, "generate", "--templates", "t", ...flags);
const custom = (cwd: string) =>
  Object.fromEntries(Object.entries(readFiles(join(cwd, "generated"))).filter(([path]) => !path.endsWith(".ts")));
const bodies = (cwd: string) =>
  Object.fromEntries(Object.entries(custom(cwd)).map(([path, text]) => [path, text.replace(/^.*\n/, "")]));

test("the example gives a table of permissions and a page for each service", async () => {
  const cwd = scratchFolder();
  writeFiles(cwd, { "schema/dictionary.rpc": readFileSync(join(root, "schema/dictionary.rpc")) });
  expect(await runCli(cwd, "generate", "--templates", join(root, "examples/templates"))).toMatchObject({ code: 0 });
  const { permissions } = await import(join(cwd, "generated/permissions.ts"));
  expect(Object.fromEntries(permissions)).toEqual({ matches: "dictionary:read", echo: "dictionary:write" });
  expect(custom(cwd)["runbooks/Dictionary.md"]).toContain("| `matches` | `string` | `string` | NoMatches (9101) |");
});

test("a template's name says how often it runs, only pages are escaped, and blank output is no file", async () => {
  const cwd = tempProject({
    ...schema,
    "t/parts/_doc.hbs": "{{doc}}",
    "t/all.txt.hbs": "\ufeff{{notice}}\r\n{{#each files}}{{stem}};{{/each}}\r\n",
    "t/[file].txt.hbs": "{{#each file.services}}{{../notice}}\n{{> parts/doc}}{{/each}}",
    "t/[service].html.hbs": "{{notice}}\n{{> parts/doc service}}",
    "t/[service].names.hbs":
      "{{notice}}\n{{#each service.methods}}{{pascal name}} {{camel ../service.name}} {{upper (snake name)}} {{eq kind 'unary'}}{{/each}}",
  });
  expect(await generate(cwd)).toMatchObject({ code: 0, stderr: "" });
  expect(bodies(cwd)).toEqual({
    "all.txt": "a/shop;empty;\n",
    "a/shop.txt": "<b> & {{x}}",
    "ShopAPI.html": "&lt;b&gt; &amp; {{x}}",
    "ShopAPI.names": "GetHttpItem shopApi GET_HTTP_ITEM true",
  });
});

test("what is absent is null as a literal, and otherwise nothing", async () => {
  const cwd = tempProject({
    "schema/a.rpc": "message A {}",
    "t/[file].txt.hbs":
      "{{notice}}\n{{#each file.messages}}{{literal doc}}|{{pascal doc}}{{upper doc}}{{comment doc}}{{jsdoc doc}}{{/each}}",
  });
  await generate(cwd);
  expect(bodies(cwd)).toEqual({ "a.txt": "null|" });
});

test("the model is as documented", async () => {
  const sources = Object.entries(readFiles(fileURLToPath(new URL("./golden", import.meta.url)))).filter(([path]) =>
    path.endsWith(".rpc"),
  );
  const cwd = tempProject({
    ...Object.fromEntries(sources.map(([path, text]) => [`schema/${path}`, text])),
    "t/model.json.hbs": '{ "$comment": {{literal notice}}, "files": {{json files}} }',
  });
  await generate(cwd);
  const keys = new Set<string>();
  const { files } = JSON.parse(custom(cwd)["model.json"], (key, value) => {
    if (/^[a-z]/.test(key)) keys.add(key);
    return value;
  });
  const manual = readFileSync(join(root, "docs/templates.md"), "utf8");
  expect([...keys].filter((key) => !manual.includes(`\`${key}\``))).toEqual([]);
  expect(files[0].messages[0].fields[0]).toMatchObject({
    number: 1,
    constraints: { min: "0", max: null },
    type: { typescript: "bigint" },
  });
  expect(files[1].messages[0].fields[0]).toMatchObject({
    type: { kind: "alias", name: "Sku", file: "shop.rpc", target: { name: "string" } },
    constraints: { patterns: ["^[A-Z0-9-]+$"] },
  });
  expect(files[1].messages[1].fields[5]).toMatchObject({ name: "cash", oneof: "payment", type: { text: "Money" } });
  expect(files[1].services[0].methods[0].throws).toMatchObject([
    { name: "OutOfStock", details: null, fields: [{ name: "sku" }] },
    { name: "Declined", file: "money.rpc", details: { text: "string" } },
    { name: "Closed", details: null, fields: [] },
  ]);
  const tracker = files.find(({ stem }) => stem === "tracker");
  expect(tracker.messages[0].fields.map((field) => field.default)).toEqual(["20", "[]", '"in-progress"', "null"]);
  expect(tracker.unions[0]).toMatchObject({ tag: "kind", members: [{ type: { name: "Issue" } }, {}, {}] });
  expect(tracker.services[0].methods[2].annotations).toMatchObject([
    { name: "scope", value: "issues:write" },
    { value: true },
  ]);
});

test("a deleted template's output is stale and then removed, but what was compiled from one stays", async () => {
  const cwd = tempProject({ ...schema, "t/old.md.hbs": "{{notice}}", "t/kept.ts.hbs": "// {{notice}}" });
  await generate(cwd);
  writeFiles(cwd, { "generated/kept.js": readFileSync(join(cwd, "generated/kept.ts")) });
  rmSync(join(cwd, "t/old.md.hbs"));
  expect(await generate(cwd, "--check")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("old.md is no longer"),
  });
  await generate(cwd);
  expect(Object.keys(custom(cwd))).toEqual(["kept.js"]);
});

test.each([
  [{}, "there is no folder of templates at t"],
  [{ "t/readme.md": "" }, "t has no .hbs files"],
  [{ "t/a.hbs": Uint8Array.of(0xff, 0xfe) }, "t/a.hbs is not UTF-8"],
  [{ "t/a.hbs": "{{notice}}\n{{#each}" }, "t/a.hbs: Parse error on line 2"],
  [{ "t/a.hbs": "{{notice}}\n{{fils}}" }, 't/a.hbs: "fils" not defined in the model at this point of line 2'],
  [{ "t/a.hbs": "{{notice}}{{> part}}", "t/_part.hbs": "{{fils}}" }, 't/_part.hbs: "fils" not defined'],
  [{ "t/a.hbs": "{{notice}}\n{{literal fils}}" }, "`literal` on line 2 was given a name that the model lacks"],
  [{ "t/a.hbs": "{{notice}}{{#if (eq fils 1)}}{{/if}}" }, "`eq` on line 1 was given a name that the model lacks"],
  [{ "t/a.hbs": "{{notice}}{{#if (eq 1)}}{{/if}}" }, "`eq` on line 1 lacks an argument"],
  [{ "t/a.hbs": "{{notice}}{{pascal files}}" }, "`pascal` on line 1 was given a list or an object"],
  [{ "t/a.hbs": "text" }, "t/a.hbs: must write {{notice}}"],
  [{ "t/[file].ts.hbs": "{{notice}}" }, "would be one file"],
])("a fault is named, and nothing is written: case %#", async (templates, message) => {
  const cwd = tempProject({ ...schema, ...templates });
  expect(await generate(cwd)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  expect(Object.keys(readFiles(cwd)).filter((path) => path.startsWith("generated/"))).toEqual([]);
});

test("--watch follows the templates too", async () => {
  const cwd = tempProject({ ...schema, "t/a.txt.hbs": "{{notice}}\none" });
  const stop = new AbortController();
  const io = { cwd, color: false, stdout() {}, stderr() {}, signal: stop.signal };
  const watching = run(["generate", "--watch", "--templates", "t"], io);
  try {
    await vi.waitFor(() => expect(bodies(cwd)).toEqual({ "a.txt": "one" }), 30_000);
    writeFiles(cwd, { "t/a.txt.hbs": "{{notice}}\ntwo" });
    await vi.waitFor(() => expect(bodies(cwd)).toEqual({ "a.txt": "two" }), 30_000);
  } finally {
    stop.abort();
    await watching;
  }
});
