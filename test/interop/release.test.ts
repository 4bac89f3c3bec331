// Builds the first release from the repository's history, and runs it against this version.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { root } from "../docs/pages.js";
import { readFiles, tempProject, writeFiles } from "../support/cli.js";
import { projectsFromTarball, runIn } from "../support/tarball.js";

const RELEASE = "7607aa9";
const newProject = projectsFromTarball();
const folders = { released: "", current: "" };
const tsc = (folder, ...argv) =>
  runIn(folder, "node", join(folders.released, "node_modules/typescript/bin/tsc"), ...argv);
let certs: string;

beforeAll(async () => {
  const released = join(newProject({}).folder, "released");
  mkdirSync(released);
  await runIn(root, "sh", "-c", `git archive -o "$0.tar" ${RELEASE} && tar -xf "$0.tar" -C "$0"`, released).catch(
    (cause) => {
      throw new Error(`The commit ${RELEASE} is not in this clone; run git fetch --unshallow`, { cause });
    },
  );
  folders.released = released;
  await runIn(released, "npm", "ci");
  const cli = (...argv) => runIn(released, "node", "dist/codegen/cli/main.js", ...argv);
  const { compilerOptions } = JSON.parse(readFileSync(join(released, "tsconfig.json"), "utf8"));
  const configOf = (...include) => JSON.stringify({ compilerOptions: { ...compilerOptions, paths: {} }, include });
  await cli("generate", join(root, "test/release/fixtures/0.1/schema"), "--out", "museum");
  await cli("certs", "localhost", "--client", "billing");
  certs = join(released, "certs");

  // The release's own examples and generated code are a program that was written for it.
  folders.current = newProject({
    "package.json": '{ "type": "module" }',
    "tsconfig.json": configOf("generated", "museum", "examples/*/*.ts"),
  }).folder;
  for (const name of ["examples", "generated", "museum", "schema"])
    cpSync(join(released, name), join(folders.current, name), { recursive: true });
  for (const name of ["@types", "rolldown"])
    symlinkSync(join(released, "node_modules", name), join(folders.current, "node_modules", name));
  writeFiles(released, { "museum.json": configOf("museum") });
  await Promise.all([tsc(released, "-p", "museum.json"), tsc(folders.current)]);
  for (const folder of Object.values(folders))
    writeFiles(folder, readFiles(join(root, "test/interop/fixtures/release")));
}, 300_000);

async function serve(side, settings) {
  const child = spawn("node", ["peer.mjs", "serve", JSON.stringify(settings)], {
    cwd: folders[side],
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void child.kill());
  return String((await once(child.stdout, "data"))[0]).trim();
}

const call = (side, settings) => runIn(folders[side], "node", "peer.mjs", "call", JSON.stringify(settings));
const hmacKey = "a shared key";

describe.each([
  ["released", "current"],
  ["current", "released"],
])("a %s client calls a %s server", (client, server) => {
  test.each(
    [
      ["tcp"],
      ["tcp", "petrel", { client: { codec: "json" } }],
      ["tcp", "petrel", { shared: { hmacKey, compression: "deflate", plainPeers: false } }],
      ["tcp", "petrel", { server: { hmacKey: { old: "another", next: hmacKey } }, client: { hmacKey } }],
      ["tls"],
      ["unix"],
      ["ws"],
      ["wss"],
      ["stdio"],
      ["tcp", "petrel-0.36"],
      ["tcp", "petrel-0.36", { shared: { hmacKey } }],
      ["tcp", "jsonrpc"],
      ["ws", "jsonrpc"],
      ["http", "jsonrpc"],
      ["https", "jsonrpc", { shared: { compression: "deflate" } }],
      ["stdio", "jsonrpc"],
      ["tcp", "jsonrpc-lsp"],
      ["tcp", "jsonrpc-1.0"],
    ].map(([scheme, wire = "petrel", options = {}]) => [scheme, wire, options]),
  )("over %s with %s and %j", async (scheme, wire, options) => {
    const special = { stdio: "stdio:", unix: `unix://${join(tempProject({}), "socket")}` };
    const settings = {
      ...options,
      wire,
      address: special[scheme] ?? `${scheme}://localhost:0`,
      certs: ["tls", "wss", "https"].includes(scheme) ? certs : undefined,
      isLimited: wire !== "petrel",
      peer: folders[server],
    };
    const address = scheme === "stdio" ? settings.address : await serve(server, settings);
    expect(await call(client, { ...settings, address })).toBe("done\n");
  });
});

test("a known-keys file that the release wrote is heeded, and left as it is", async () => {
  const knownKeys = join(folders.released, "known-keys");
  const settings = { address: "tls://localhost:0", certs, client: { knownKeys } };
  settings.address = await serve("current", settings);
  await call("released", { ...settings, isLimited: true });
  const written = readFileSync(knownKeys, "utf8");
  expect(written).toMatch(/^localhost:\d+ sha256:/);
  expect([await call("current", { ...settings, isLimited: true }), readFileSync(knownKeys, "utf8")]).toEqual([
    "done\n",
    written,
  ]);
  writeFiles(folders.released, { "known-keys": written.replace(/sha256:./, "sha256:!") });
  await expect(call("current", settings)).rejects.toThrow("it may be an impostor");
});

test("the release's authority signs further certificates, which the release accepts", async () => {
  const more = join(folders.current, "certs");
  for (const name of ["ca.crt", "ca.key", "billing.crt", "billing.key"]) cpSync(join(certs, name), join(more, name));
  await runIn(folders.current, "node_modules/.bin/petrel-rpc", "certs", "localhost");
  const address = await serve("current", { address: "tls://localhost:0", certs: more });
  expect(await call("released", { address, certs })).toBe("done\n");
});

test("the release's demo prints the same on this version", async () => {
  const printed = await Promise.all(
    Object.values(folders).map((folder) => runIn(folder, "node", "dist/examples/demo/main.js")),
  );
  // The receipt's id, the time and the port differ in every run.
  const [before, after] = printed.map((text) => text.replace(/[\da-f-]{36}|\S+Z\b|(?<=\.1:)\d+/g, "…"));
  expect(before.split("\n").length).toBeGreaterThan(4);
  expect(after).toBe(before);
});

test("the release's schemas generate code that its examples still compile against", async () => {
  await runIn(folders.current, "node_modules/.bin/petrel-rpc", "generate");
  expect(readFileSync(join(folders.current, "generated/store.ts"), "utf8")).not.toBe(
    readFileSync(join(folders.released, "generated/store.ts"), "utf8"),
  );
  expect(await tsc(folders.current, "--noEmit")).toBe("");
});
