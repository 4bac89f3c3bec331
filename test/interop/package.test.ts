import { execFile } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { tempProject, writeFiles } from "../support/cli.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "petrel-rpc-package-"));
const timeout = 600_000;

/** A user's environment: none of the checkout's tools are on the path. */
const env = {
  ...process.env,
  PATH: process.env.PATH?.split(delimiter)
    .filter((folder) => !folder.endsWith(".bin"))
    .join(delimiter),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
};

function exec(cwd: string, command: string, ...argv: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, argv, { cwd, env, timeout }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}

/** Installs the package, runs `init` and then the commands that it prints, and gives the last one's output. */
async function followInit(cwd: string, source: string): Promise<string> {
  await exec(cwd, "npm", "install", "--prefix", ".", source);
  const printed = await exec(cwd, "npx", "--no", "petrel-rpc", "init");
  let output = "";
  for (const [, line] of printed.matchAll(/^ {2}npm (.*)$/gm)) output = await exec(cwd, "npm", ...line.split(" "));
  return output;
}

const firstCall = "Hello, world!\nMallory was turned away.\n";

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

describe("the tarball", { timeout }, () => {
  let tarball: string;

  beforeAll(async () => {
    const printed = await exec(root, "npm", "pack", "--ignore-scripts", "--silent", "--pack-destination", scratch);
    tarball = join(scratch, printed.trim());
  }, timeout);

  test("leads from an empty folder to a call", async () => {
    expect(await followInit(tempProject(), tarball)).toContain(firstCall);
  });

  test("does so in a CommonJS project on TypeScript 5.9, whose own code can then call too", async () => {
    const compilerOptions = { module: "nodenext", strict: true, skipLibCheck: true, rootDir: ".", outDir: "build" };
    const cwd = tempProject({
      "package.json": JSON.stringify({ name: "shop", devDependencies: { typescript: "5.9" } }),
      "tsconfig.json": JSON.stringify({ compilerOptions, include: ["src"] }),
    });
    expect(await followInit(cwd, tarball)).toContain(firstCall);
    writeFiles(cwd, {
      "src/main.ts": `
        import { connect, Server } from "petrel-rpc";
        import { Greeter, GreeterClient } from "../generated/greeter.js";
        const server = new Server();
        server.add(Greeter, { greet: ({ name }) => ({ text: name }) });
        server.listen("tcp://127.0.0.1:0").then(async (address) => {
          console.log((await new GreeterClient(await connect(address)).greet({ name: typeof require })).text);
          await server.close();
        });`,
    });
    await exec(cwd, "npx", "--no", "tsc");
    expect(await exec(cwd, process.execPath, "build/src/main.js")).toBe("function\n");
  });

  test("satisfies publint", async () => {
    expect(await exec(root, "npx", "--no", "publint", "run", tarball, "--strict")).toContain("All good");
  });

  test("satisfies arethetypeswrong, however it is imported", async () => {
    const printed = await exec(root, "npx", "--no", "attw", tarball, "--format", "json");
    const { entrypoints } = JSON.parse(printed).analysis;
    expect(entrypoints["."].resolutions["node16-esm"].resolution.fileName).toMatch(/\.d\.ts$/);
  });
});

test("a git URL leads from an empty folder to a call", { timeout }, async () => {
  // A repository of the work tree as it is now, committed or not.
  const repository = join(scratch, "repository");
  const filter = (path: string) => ![".git", ".tmp", "node_modules", "dist"].includes(basename(path));
  cpSync(root, repository, { recursive: true, filter });
  await exec(repository, "git", "init");
  await exec(repository, "git", "add", ".");
  await exec(
    repository,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.invalid",
    "commit",
    "-qm",
    "Test",
  );
  expect(await followInit(tempProject(), `git+${pathToFileURL(repository)}`)).toContain(firstCall);
});
