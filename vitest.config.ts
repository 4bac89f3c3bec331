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
/** The first needs a shell and git, and the second spends its time in compilers. */
const slow = ["test/docs/tutorial.test.ts", "test/codegen/emit/schemas.test.ts"];
/** The fuzzers, the simulation, and the property tests that take as long as they do. */
const seeded = [
  "test/fuzz/*.test.ts",
  "test/codegen/breaking/random-edits.test.ts",
  "test/codegen/export/agreement.test.ts",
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
          exclude: ["test/soak/**", "test/interop/**", ...slow, ...seeded],
          // Loading the source again for each file would take as long as the tests, so a test must undo what it changes.
          isolate: false,
        },
      },
      // These are slow, or need programs that npm does not install.
      {
        extends: true,
        test: {
          name: "interop",
          include: ["test/interop/{,git/}*.test.ts", ...slow, ...extended],
          env: { INTEROP: "1" },
        },
      },
      { extends: true, test: { name: "seeded", include: seeded, isolate: false } },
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
