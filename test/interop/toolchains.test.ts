// The package under the bundlers, test runners and frameworks that users put around it.
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempProject } from "../support/cli.js";
import { installCopy, runNode, writeApi } from "../support/installed.js";
import { tool } from "../support/tools.js";

const esbuild = createRequire(import.meta.url)(tool("esbuild"));

async function project(files: Record<string, string>) {
  const folder = tempProject({ "package.json": "{}", ...files });
  installCopy(folder);
  await writeApi(folder, "service Echo { rpc echo(string): string; rpc each(stream string): stream string }");
  return folder;
}

const serving = `
  import { connect, Server } from "petrel-rpc";
  import { Echo, EchoClient } from "./api.mjs";
  const server = new Server();
  server.add(Echo, { echo: (text) => text, each: (texts) => texts });`;

test.each([
  { format: "esm" },
  { format: "esm", minify: true, splitting: true },
  { format: "esm", conditions: ["production"] },
  { format: "cjs" },
])("a bundle that esbuild makes with %j works at every kind of address, with nothing installed", async (options) => {
  const folder = await project({
    "main.mjs": `${serving}
      async function main() {
        for (const scheme of ["tcp", "ws", "http"]) {
          console.log(await new EchoClient(await connect(await server.listen(scheme + "://127.0.0.1:0"))).echo(scheme));
        }
        await server.close();
      }
      main();`,
  });
  const outdir = tempProject({
    "package.json": JSON.stringify({ type: options.format === "esm" ? "module" : "commonjs" }),
  });
  const entryPoints = [join(folder, "main.mjs")];
  const { warnings } = await esbuild.build({ entryPoints, outdir, bundle: true, platform: "node", ...options });
  expect([warnings, await runNode(outdir, "main.js")]).toEqual([[], "tcp\nws\nhttp"]);
});

test("Node itself loads the ws that is installed, so that its updates apply", async () => {
  const folder = await project({
    "main.mjs": `${serving}
      import { createRequire } from "node:module";
      await server.listen("ws://127.0.0.1:0");
      console.log(Object.keys(createRequire(import.meta.url).cache).some((path) => path.endsWith("websocket-server.js")));
      await server.close();`,
  });
  expect(await runNode(folder, "main.mjs")).toBe("true");
});

test.each([
  ["in the test", {}, "jest.useFakeTimers();"],
  ["in the configuration", { fakeTimers: { enableGlobally: true } }, ""],
])("calls are answered under Jest's fake timers, turned on %s", async (_how, config, turnOn) => {
  const folder = await project({
    "jest.config.json": JSON.stringify({ transform: {}, testMatch: ["**/*.spec.mjs"], ...config }),
    "echo.spec.mjs": `${serving}
      import { jest } from "@jest/globals";
      ${turnOn}
      test.each(["petrel", "jsonrpc", "petrel-0.36"])("%s", async (wire) => {
        const connection = await connect(server, { wire });
        const echo = new EchoClient(connection);
        expect(await Promise.all([echo.echo("a"), echo.echo("b")])).toEqual(["a", "b"]);
        if (wire === "petrel") for await (const text of echo.each(["c"])) expect(text).toBe("c");
        await connection.close();
      });
      afterAll(() => server.close());`,
  });
  const printed = await runNode(folder, "--experimental-vm-modules", tool("jest/bin/jest.js"), "--no-cache");
  expect(printed).toMatch(/Tests: +3 passed, 3 total/);
  expect(printed).not.toMatch(/did not exit/);
});
