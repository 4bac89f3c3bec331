import { join } from "node:path";
import { expect, test } from "vitest";
import { loadSchema } from "../../../codegen/cli/load-schema.js";
import { readFiles, runCli } from "../../support/cli.js";
import { imported, proto3 } from "./support.js";

async function wireNames(body: string) {
  const { project, stderr } = await imported({ "a.proto": proto3(`${body} message M {}`) }, "a.proto");
  const { declarations } = loadSchema({ cwd: project }, "schema").schema.files[0];
  return { stderr, names: declarations.flatMap(({ methods = [] }) => methods.map(({ wireName }) => wireName)) };
}

test.each([
  ["package rpc; service S { rpc Get(M) returns (M); }", ["rpc_.S.Get"]],
  ["package rpc.v1; service S { rpc Get(M) returns (M); }", ["rpc_.v1.S.Get"]],
  [
    "service rpc { rpc discover(M) returns (M); } service rpc_ { rpc A(M) returns (M); }",
    ["rpc__2.discover", "rpc_.A"],
  ],
])("a reserved wire name is changed, with a note: %s", async (body, expected) => {
  const { names, stderr } = await wireNames(body);
  expect(names).toEqual(expected);
  expect(stderr).toMatch(/note\[wire-name\]: .*reserved, so this service's is `rpc_/);
});

test("wire names that are too long are shortened, and stay apart", async () => {
  const methods = "rpc A(M) returns (M); rpc Long1(M) returns (M); rpc Long2(M) returns (M);";
  const { names, stderr } = await wireNames(`package ${"p".repeat(251)}; service S { ${methods} }`);
  expect(names[0]).toBe(`${"p".repeat(251)}.S.A`);
  expect([...new Set(names)].map(({ length }) => length)).toEqual([255, 255, 255]);
  expect(stderr).toContain("is shortened");
});

test("a service's name may be one that is generated for another", async () => {
  const { bodies } = await imported({ "a.proto": proto3("service ShopClient {} service Shop {}") }, "a.proto");
  expect(bodies["a.rpc"]).toBe('service ShopClient @name("ShopClient") {}\n\nservice Shop_2 @name("Shop") {}\n');
});

test("a file whose name generate cannot use gets another", async () => {
  const paths = ["a.proto", "a.codec.proto", "b.d.proto", "c#.proto", ".hidden/e.proto", "node_modules/f.proto"];
  const files = Object.fromEntries(paths.map((path, index) => [path, proto3(`message M${index} {}`)]));
  const uses = paths.map((path, index) => `import "${path}"; message U${index} { M${index} m = 1; }`);
  const { project, written, stderr } = await imported({ ...files, "all.proto": proto3(uses.join("\n")) }, "all.proto");
  expect(Object.keys(written)).toEqual([
    "_hidden/e.rpc",
    "_node_modules/f.rpc",
    "a.codec_2.rpc",
    "a.rpc",
    "all.rpc",
    "b_d.rpc",
    "c_.rpc",
  ]);
  expect(stderr).toContain("`generate` could not use b.d.rpc, so this file is b_d.rpc");
  expect(await runCli(project, "generate")).toMatchObject({ code: 0, stderr: "" });
});

test("every keyword and reserved name serves in every place", async () => {
  const words = `import from as type enum message status service rpc notify stream throws oneof reserved map package
    annotation union null json int timestamp bytes float32 option optional repeated required returns syntax extend group
    PROTOCHECK Invalid UnknownStatus Object constructor then toJSON __proto__ _`.split(/\s+/);
  const files = Object.fromEntries(
    words.flatMap((word) => [
      [
        `${word}.proto`,
        proto3(`package ${word}; message ${word} { optional .${word}.${word} ${word} = 1; }
          message A { oneof ${word} { int32 a = 1; } } enum E { Z = 0; } message B { enum E { ${word} = 0; } }`),
      ],
      [
        `${word}/service.proto`,
        proto3(`package ${word}.s; import "${word}.proto"; message C { enum ${word} { Z = 0; } }
          service ${word} { rpc ${word}(.${word}.${word}) returns (stream .${word}.${word}); }`),
      ],
    ]),
  );
  const { project, bodies } = await imported(files, ...Object.keys(files));
  for (const word of words) {
    expect(bodies[`${word}.rpc`]).toContain(`enum B_E {\n  ${word} = 0`);
    expect(bodies[`${word}/service.rpc`]).toContain(`  rpc ${word}(`);
  }
  expect(await runCli(project, "generate")).toMatchObject({ code: 0, stderr: "" });
  expect(readFiles(join(project, "generated"))["rpc/service.ts"]).toContain("class rpcClient");
});
