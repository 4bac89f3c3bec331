import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const runtime = fileURLToPath(new URL("./runtime", import.meta.url));
/** These run again with the slow tests, where they also use the oldest TypeScript, or a shell and curl. */
const extended = [
  "test/docs/code.test.ts",
  "test/codegen/emit/compile.test.ts",
  "test/release/frozen.test.ts",
  "test/runtime/query.test.ts",
];
/** It needs a shell and git. */
const tutorial = "test/docs/tutorial.test.ts";
/** These need only Node, but take seconds: the fuzzers, long property tests, and tests that run buf or a compiler. */
const slow = [
  "test/fuzz/*.test.ts",
  "test/codegen/breaking/{random-edits,values}.test.ts",
  "test/codegen/emit/schemas.test.ts",
  "test/codegen/export/{agreement,proto,proto-package}.test.ts",
  "test/codegen/import/{language,reflected,round-trip}.test.ts",
  "test/codegen/stub/stub.test.ts",
  "test/runtime/protobuf/{json,method}.test.ts",
];

export default defineConfig({
  resolve: {
    alias: [
      { find: /^petrel-rpc$/, replacement: `${runtime}/index.ts` },
      { find: /^petrel-rpc\/(\w+)$/, replacement: `${runtime}/$1.ts` },
    ],
  },
  test: {
    // Vitest's default leaves a core idle, which on a small machine doubles the time.
    maxWorkers: "100%",
    // Tests make much short-lived garbage, and a larger young generation takes a tenth off their time.
    execArgv: ["--max-semi-space-size=64"],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    setupFiles: ["test/support/setup.ts"],
    projects: [
      {
        extends: true,
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/soak/**", "test/interop/**", tutorial, ...slow],
          // Loading the source again for each file would take as long as the tests, so a test must undo what it changes.
          isolate: false,
        },
      },
      // These are slow, or need programs that npm does not install.
      {
        extends: true,
        test: {
          name: "interop",
          include: ["test/interop/{,git/}*.test.ts", tutorial, ...extended],
          env: { INTEROP: "1" },
        },
      },
      { extends: true, test: { name: "slow", include: slow, env: { INTEROP: "1" }, isolate: false } },
      {
        extends: true,
        test: {
          name: "soak",
          include: ["test/soak/**/*.test.ts"],
          execArgv: ["--expose-gc", "--max-old-space-size=256"],
          testTimeout: 600_000,
        },
      },
    ],
  },
});
