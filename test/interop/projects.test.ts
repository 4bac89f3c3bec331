// Generated code in the projects that people really start from.
import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { readFiles, tempProject, writeFiles } from "../support/cli.js";
import { compileText } from "../support/compile.js";
import { emitTexts } from "../support/generate.js";
import { compilerErrors, compilerVersions } from "../support/typescript.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const golden = Object.entries(readFiles(join(root, "test/codegen/emit/golden"))).filter(([path]) =>
  /\.rpc$/.test(path),
);

/** What CommonJS, and the helpers that compilers add, have a use for. */
const taken = `Object Symbol WeakMap TypeError Reflect Promise Error exports require module jest __dirname __filename
  __importStar __createBinding __classPrivateFieldGet`.split(/\s+/);
const generated = emitTexts(
  compileText({
    ...Object.fromEntries(golden),
    "wide.rpc": "message Wide { a: int64 = 1 @min(-5), b: map<uint64, sint64> = 2 }",
    "statuses.rpc": `${taken.map((name, index) => `status ${name} = ${4001 + index} { why: string = 1 }`).join("\n")}
      service Thrower throws ${taken.join(", ")} { rpc fail(int32), rpc valueOf() }`,
    "messages.rpc": `${taken.map((name) => `message ${name} { a: int32 = 1 }`).join("\n")}\nservice S { rpc m(module) }`,
    "importer.rpc": `import { Object, WeakMap, module } from "./statuses.rpc"
      service Symbol { rpc toString() throws Object, WeakMap, module }`,
  }),
);

const bundled = { module: "esnext", moduleResolution: "bundler", isolatedModules: true };
const nest = { declaration: true, emitDecoratorMetadata: true, experimentalDecorators: true, noImplicitAny: false };
const projects = {
  "tsc --init": {
    ...{ module: "nodenext", target: "esnext", types: [], declaration: true, strict: true, isolatedModules: true },
    ...{ noUncheckedIndexedAccess: true, exactOptionalPropertyTypes: true, verbatimModuleSyntax: true },
  },
  Next: { ...bundled, target: "es2017", lib: ["dom", "dom.iterable", "esnext"], strict: false },
  Vite: {
    ...{ ...bundled, target: "es2022", lib: ["es2022", "dom"], types: [], useDefineForClassFields: true, strict: true },
    ...{ verbatimModuleSyntax: true, erasableSyntaxOnly: true, noUnusedLocals: true, noUnusedParameters: true },
  },
  Nest: { ...nest, module: "nodenext", target: "es2023", isolatedModules: true, strict: false, strictNullChecks: true },
  "a loose project": { ...bundled, target: "es2022", strict: false },
  "ES2017 alone": { ...bundled, target: "es2017", types: [] },
};

/** A project with the built package installed. */
function project(type: string, compilerOptions: object) {
  const folder = tempProject();
  writeFiles(folder, {
    ...generated,
    "package.json": JSON.stringify({ type }),
    "tsconfig.json": JSON.stringify({ compilerOptions: { skipLibCheck: true, outDir: "out", ...compilerOptions } }),
  });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(root, join(folder, "node_modules/petrel-rpc"), "junction");
  return folder;
}

const cases = compilerVersions.flatMap((version) => Object.keys(projects).map((name) => [name, version] as const));

test.each(cases)("compiles with the options of %s, on TypeScript %s", async (name, version) => {
  const folder = project(name === "Nest" ? "commonjs" : "module", { ...projects[name], noEmit: true });
  expect(await compilerErrors(folder, version)).toEqual([]);
});

test.each([
  ["7", { module: "nodenext", target: "es2022" }],
  // As Nest 10 has it, which cannot read a package's `exports`.
  ["5.9", { ...nest, module: "commonjs", target: "es2021", esModuleInterop: true }],
] as const)(
  "as CommonJS from TypeScript %s, declarations may have the names that it leans on",
  async (version, options) => {
    const folder = project("commonjs", options);
    expect(await compilerErrors(folder, version)).toEqual([]);
    const script = `
    const { Server, connect } = require("petrel-rpc");
    const [api, messages] = [require("./out/statuses.js"), require("./out/messages.js")];
    const names = ${JSON.stringify(taken)}.map((name) => (name in api ? name : name + "$"));
    require("./out/importer.js");
    const server = new Server();
    server.add(api.Thrower, { valueOf() {}, fail(index) { throw new api[names[index]]({ why: "so" }); } });
    connect(server).then(async (connection) => {
      for (const [index, name] of names.entries()) {
        const error = await new api.ThrowerClient(connection).fail(index).catch((error) => error);
        console.log(error.name, error instanceof api[name], error.details.why, messages[name].encode({ a: 1 }).length);
      }
    });`;
    writeFiles(folder, { "main.js": script });
    const output = execFileSync(process.execPath, ["main.js"], { cwd: folder, encoding: "utf8" });
    expect(output.trim().split("\n")).toEqual(taken.map((name) => `${name} true so 2`));
  },
);
