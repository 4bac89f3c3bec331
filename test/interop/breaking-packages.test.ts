import { execFile, execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { money, paying, retyped, save, verdict } from "../support/baseline.js";
import { runCli, tempProject, writeFiles } from "../support/cli.js";
import { commit } from "../support/git.js";
import { tool } from "../support/tools.js";

const managers = {
  npm: ["npm", "install", "--install-links", "--no-audit", "--no-fund", "--allow-git=all"],
  yarn: [tool(".bin/yarn"), "install", "--non-interactive"],
  pnpm: [tool(".bin/pnpm"), "install", "--no-frozen-lockfile"],
};

const manifest = (name: string, dependencies = {}, rest = {}) =>
  JSON.stringify({ name, version: "1.0.0", dependencies, ...rest });
const lib = (type: string, version = "1.0.0", name = "lib") => ({
  "package.json": manifest(name, {}, { version }),
  "money.rpc": money(type),
});
const mid = (spec: string) => ({
  "package.json": manifest("mid", { lib: spec }),
  "money.rpc": 'import { Money as Inner } from "lib/money.rpc"\ntype Money = Inner\n',
});
const inside = (folder: string, files: Record<string, string>) =>
  Object.fromEntries(Object.entries(files).map(([path, text]) => [`${folder}/${path}`, text]));
const app = (name: string, spec: string, others = {}) => ({
  "app/package.json": manifest("app", { [name]: spec, ...others }),
  "app/schema/pay.rpc": paying(name),
});

function pack(files: Record<string, string>, format = "ustar"): Buffer {
  const cwd = tempProject(inside("package", files));
  return execFileSync("tar", [`--format=${format}`, "-cz", "package"], { cwd });
}

/** A registry on loopback, which is the only one that the package managers are told of. */
async function serve(releases: Record<string, string>[]): Promise<string> {
  const answers = new Map<string, string | Buffer>();
  const server = createServer(({ url }, response) => {
    const body = answers.get(decodeURIComponent(url));
    response.writeHead(body ? 200 : 404).end(body);
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const address = `http://127.0.0.1:${server.address().port}`;
  for (const files of releases) {
    const [release, tarball] = [JSON.parse(files["package.json"]), pack(files)];
    const { name, version } = release;
    const path = `/${name}/-/${name.replace(/.*\//, "")}-${version}.tgz`;
    const dist = {
      tarball: address + path,
      integrity: `sha512-${createHash("sha512").update(tarball).digest("base64")}`,
    };
    const versions = {
      ...JSON.parse(String(answers.get(`/${name}`) ?? "{}")).versions,
      [version]: { ...release, dist },
    };
    answers.set(path, tarball).set(`/${name}`, JSON.stringify({ name, versions, "dist-tags": { latest: version } }));
  }
  return address;
}

describe.each(Object.keys(managers))("%s", (manager) => {
  /** Installs in `root`, and commits. `change` installs again, with nothing cached. */
  async function installed(files, { releases = [], root = "app" } = {}) {
    const project = tempProject({ ".gitignore": "node_modules\n", ...files });
    const registry = await serve(releases);
    const install = async () => {
      const [command, ...args] = managers[manager];
      const env = {
        PATH: process.env.PATH,
        HOME: tempProject(),
        npm_config_registry: registry,
        npm_config_update_notifier: "false",
        YARN_CACHE_FOLDER: tempProject(),
        YARN_REGISTRY: registry,
        YARN_DISABLE_SELF_UPDATE_CHECK: "true",
      };
      await promisify(execFile)(command, args, { cwd: join(project, root), env });
    };
    const change = async (changed) => {
      writeFiles(project, changed);
      for (const path of ["node_modules", "package-lock.json", "yarn.lock", "pnpm-lock.yaml"]) {
        rmSync(join(project, root, path), { recursive: true, force: true });
      }
      await install();
    };
    await install();
    commit(project);
    return { project, cwd: join(project, "app"), change };
  }

  test.each(["lib", "@acme/alias"])("a copy of a file: folder as %s, stale and fresh", async (name) => {
    const { project, cwd, change } = await installed({ ...app(name, "file:../lib"), ...inside("lib", lib("string")) });
    expect(await verdict(cwd)).toEqual([]);
    // A new file, since pnpm's copy is a hard link to the old one.
    rmSync(join(project, "lib/money.rpc"));
    writeFiles(project, inside("lib", lib("int32")));
    expect(readFileSync(join(cwd, "node_modules", name, "money.rpc"), "utf8")).toBe(money("string"));
    expect(await verdict(cwd)).toEqual([retyped]);
    const { stdout, stderr } = await runCli(cwd, "breaking", "--against", "main", "--format", "github");
    expect(stdout).toContain("::error file=lib/money.rpc,");
    expect(stderr).toContain(`the installed copy of ${name} is out of date`);
    await change({});
    expect(await verdict(cwd)).toEqual([retyped]);
  });

  test("a file: folder that a file: folder depends on", async () => {
    const { cwd, change } = await installed({
      ...app("mid", "file:../libs/mid"),
      ...inside("libs/mid", mid("file:../lib")),
      ...inside("libs/lib", lib("string")),
    });
    expect(await verdict(cwd)).toEqual([]);
    await change(inside("libs/lib", lib("int32")));
    expect(await verdict(cwd)).toEqual([retyped]);
  });

  test("a tracked tarball, stale and renamed", async () => {
    const { project, cwd, change } = await installed({ ...app("lib", "file:../a.tgz"), "a.tgz": pack(lib("string")) });
    expect(await verdict(cwd)).toEqual([]);
    writeFiles(project, { "a.tgz": pack(lib("int32")) });
    expect(await verdict(cwd)).toEqual([retyped]);
    rmSync(join(project, "a.tgz"));
    const folder = "deep/".repeat(25);
    for (const format of ["ustar", "pax", "gnu"]) {
      const files = {
        "package.json": manifest("lib", {}, { exports: { "./*": `./${folder}*` } }),
        [`${folder}money.rpc`]: money("int32"),
      };
      if (format === "ustar") await change({ ...app("lib", "file:../b.tgz"), "b.tgz": pack(lib("string")) });
      writeFiles(project, { "b.tgz": pack(files, format) });
      expect(await verdict(cwd)).toEqual([retyped]);
    }
  });

  test("an ignored tarball is known by its hash", async () => {
    const files = { ".gitignore": "node_modules\n*.tgz", ...app("lib", "file:../a.tgz"), "a.tgz": pack(lib("string")) };
    const { project, cwd, change } = await installed(files);
    expect(await verdict(cwd)).toEqual([]);
    writeFiles(project, { "a.tgz": pack(lib("int32")) });
    expect(await verdict(cwd)).toEqual(["baseline-unknown:lib"]);
    await change({});
    expect(await verdict(cwd)).toEqual(["baseline-unknown:lib"]);
  });

  test("a workspace, and its own release from the registry", async () => {
    const files = {
      "package.json": manifest("root", {}, { private: true, workspaces: ["app", "mid"] }),
      "pnpm-workspace.yaml": "packages: [app, mid]",
      ...app("mid", manager === "pnpm" ? "workspace:*" : "^1.0.0"),
      ...inside("mid", mid("~1.0.0")),
    };
    const { project, cwd, change } = await installed(files, {
      root: ".",
      releases: [lib("string"), lib("int32", "1.1.0")],
    });
    expect(await verdict(cwd)).toEqual([]);
    writeFiles(project, { "mid/money.rpc": money("int32") });
    expect(await verdict(cwd)).toEqual([retyped]);
    await change(inside("mid", mid("~1.1.0")));
    expect(await verdict(cwd)).toEqual(["baseline-unknown:lib"]);
  });

  test.skipIf(manager === "npm")("a link: that now leads elsewhere", async () => {
    const files = { ...app("lib", "link:../v1"), ...inside("v1", lib("string")), ...inside("v2", lib("int32")) };
    const { cwd, change } = await installed(files);
    expect(await verdict(cwd)).toEqual([]);
    await change(app("lib", "link:../v2"));
    expect(await verdict(cwd)).toEqual([retyped]);
  });

  test("an override with a folder", async () => {
    const forced = { lib: "file:./lib" };
    const overrides = {
      npm: { overrides: { lib: "$lib" }, devDependencies: forced },
      yarn: { resolutions: forced },
      pnpm: { pnpm: { overrides: forced } },
    };
    const files = {
      ...app("mid", "^1.0.0"),
      "app/package.json": manifest("app", { mid: "^1.0.0" }, overrides[manager]),
      ...inside("app/lib", lib("string")),
    };
    const { cwd, change } = await installed(files, { releases: [lib("bool"), mid("^1.0.0")] });
    expect(await verdict(cwd)).toEqual([]);
    await change(inside("app/lib", lib("int32")));
    expect(await verdict(cwd)).toEqual([retyped]);
  });

  test("a release is unknown once it is upgraded, although the lock file had both versions", async () => {
    const releases = [lib("string"), lib("int32", "2.0.0"), lib("bool", "1.0.0", "other")];
    const { cwd, change } = await installed(app("lib", "^1.0.0", { next: "npm:lib@^2.0.0" }), { releases });
    await change(app("lib", "~1.0.0", { other: "^1.0.0" }));
    expect(await verdict(cwd)).toEqual([]);
    await change(app("lib", "^2.0.0"));
    expect(await verdict(cwd)).toEqual(["baseline-unknown:lib"]);
  });

  test("an alias that now names another package of the same version", async () => {
    const releases = [lib("string", "1.0.0", "@acme/one"), lib("int32", "1.0.0", "@acme/two")];
    const { cwd, change } = await installed(app("lib", "npm:@acme/one@^1.0.0"), { releases });
    expect(await verdict(cwd)).toEqual([]);
    await change(app("lib", "npm:@acme/two@^1.0.0"));
    expect(await verdict(cwd)).toEqual(["baseline-unknown:lib"]);
  });

  test("a release's own dependency is told from the project's", async () => {
    const releases = [lib("string"), lib("bool", "2.0.0"), lib("bool", "3.0.0"), mid("^1.0.0")];
    const { cwd, change } = await installed(app("mid", "^1.0.0", { lib: "^2.0.0" }), { releases });
    await change(app("mid", "^1.0.0", { lib: "^3.0.0" }));
    expect(await verdict(cwd)).toEqual([]);
    const forced = { lib: "2.0.0" };
    const overrides = { overrides: forced, resolutions: forced, pnpm: { overrides: forced } };
    await change({ "app/package.json": manifest("app", { mid: "^1.0.0" }, overrides) });
    expect(await verdict(cwd)).toEqual(["baseline-unknown:lib"]);
  });

  test("a git dependency is unknown at another commit of the same version", async () => {
    const source = commit(tempProject(lib("string")));
    const { cwd, change } = await installed(app("lib", `git+file://${source}#main`));
    expect(await verdict(cwd)).toEqual([]);
    writeFiles(source, lib("int32"));
    save(source);
    await change({});
    expect(await verdict(cwd)).toEqual(["baseline-unknown:lib"]);
  });
});
