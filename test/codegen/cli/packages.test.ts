import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { loadSchema } from "../../../codegen/cli/load-schema.js";
import { runCli, tempProject } from "../../support/cli.js";

const uses = (...specifiers: string[]) =>
  specifiers
    .map((specifier, index) => `import { Id as Id${index} } from "${specifier}"\ntype Use${index} = Id${index}\n`)
    .join("");
const id = "type Id = string\n";

function installed(folder: string, manifest: object, files: Record<string, string>) {
  const all = { "package.json": JSON.stringify({ version: "1.0.0", ...manifest }), ...files };
  return Object.fromEntries(Object.entries(all).map(([path, text]) => [`${folder}/${path}`, text]));
}

function link(cwd: string, path: string, target: string) {
  mkdirSync(dirname(join(cwd, path)), { recursive: true });
  symlinkSync(join(cwd, target), join(cwd, path), "junction");
}

function paths(cwd: string) {
  const { schema, findings } = loadSchema({ cwd }, "schema");
  expect(findings.map(({ message }) => message)).toEqual([]);
  return schema?.files.map(({ path, packageName }) => `${path} ${packageName ?? "-"}`);
}

test("a hoisted package gives the files that are imported, through its own relative and package imports", () => {
  const cwd = tempProject({
    "apps/web/schema/a.rpc": uses("@acme/contracts/v1/users.rpc"),
    ...installed(
      "node_modules/@acme/contracts",
      { exports: { ".": "./index.js" } },
      {
        "v1/users.rpc": `${id}${uses("../ids.rpc", "money/money.rpc")}/// a warning that is not ours`,
        "ids.rpc": id,
        "unused.rpc": "not read",
      },
    ),
    ...installed("node_modules/money", {}, { "money.rpc": id }),
  });
  expect(paths(join(cwd, "apps/web"))).toEqual([
    "@acme/contracts/ids.rpc @acme/contracts",
    "@acme/contracts/v1/users.rpc @acme/contracts",
    "a.rpc -",
    "money/money.rpc money",
  ]);
});

test.each([
  ["pnpm", "node_modules/.pnpm/users@1/node_modules/users", "node_modules/.pnpm/users@1/node_modules/money"],
  ["a workspace", "packages/users", "packages/users/node_modules/money"],
])("with %s, a package's dependencies are found from its real place", (_name, users, moneyLink) => {
  const cwd = tempProject({
    "schema/a.rpc": uses("users/users.rpc"),
    ...installed(users, {}, { "users.rpc": id + uses("money/money.rpc") }),
    ...installed("store/money", {}, { "money.rpc": id }),
  });
  link(cwd, "node_modules/users", users);
  link(cwd, moneyLink, "store/money");
  expect(paths(cwd)).toEqual(["a.rpc -", "money/money.rpc money", "users/users.rpc users"]);
});

test.each([
  ["2.0.0", ["money/money.rpc money", "money@2.0.0/money.rpc money"]],
  ["1.0.0", ["money/money.rpc money"]],
])("a nested copy at %s is a package of its own only if the version differs", (version, expected) => {
  const cwd = tempProject({
    "schema/a.rpc": uses("billing/bills.rpc"),
    "schema/z.rpc": uses("money/money.rpc"),
    ...installed("node_modules/billing", {}, { "bills.rpc": id + uses("money/money.rpc") }),
    ...installed("node_modules/billing/node_modules/money", { version }, { "money.rpc": id }),
    ...installed("node_modules/money", {}, { "money.rpc": id }),
  });
  expect(paths(cwd)?.filter((path) => path.startsWith("money"))).toEqual(expected);
});

test.each([
  [{ "./users.rpc": "./schema/users.rpc" }],
  [{ "./*.rpc": "./schema/*.rpc", "./*": "./dist/*.js" }],
  [{ "./*": { types: "./dist/*.d.ts", default: "./schema/*" } }],
])("exports may map a schema to another path: %j", (exports) => {
  const cwd = tempProject({
    "schema/a.rpc": uses("users/users.rpc"),
    ...installed("node_modules/users", { exports }, { "schema/users.rpc": id }),
  });
  expect(paths(cwd)).toEqual(["a.rpc -", "users/schema/users.rpc users"]);
});

test.each([
  ["nobody/a.rpc", /cannot find the package `nobody`; looked in node_modules/],
  ["users/gone.rpc", /`users` has no file gone.rpc; looked in node_modules\/users/],
  ["users/../secret.rpc", /leads out of the package `users`/],
  ["users/escapes.rpc", /leads out of the package `users`\n.*node_modules\/users\/escapes.rpc:2/],
  ["users/own.rpc", /schema\/users\/own.rpc would both be generated as users\/own.rpc/],
  ["broken/a.rpc", /node_modules\/broken\/package.json is not valid JSON/],
])("importing %s names what is wrong", async (specifier, message) => {
  const cwd = tempProject({
    "schema/a.rpc": uses(specifier),
    "schema/users/own.rpc": id,
    "node_modules/secret.rpc": id,
    "node_modules/broken/package.json": "{",
    ...installed("node_modules/users", {}, { "own.rpc": id, "escapes.rpc": id + uses("../secret.rpc") }),
  });
  expect(await runCli(cwd, "check")).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});
