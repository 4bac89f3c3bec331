// The recipes of docs/frameworks.md, as they are printed, from the packed package.
import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { readPage } from "../docs/pages.js";
import { launchChromium } from "../support/chromium.js";
import { writeFiles } from "../support/cli.js";
import { freePort } from "../support/free-port.js";
import { generate } from "../support/generate.js";
import { collect, failureOf, testConnect, testServer } from "../support/peers.js";
import { startProgram } from "../support/programs.js";
import { projectsFromTarball, quietEnv, runIn } from "../support/tarball.js";
import { eventually } from "../support/till.js";
import { tool } from "../support/tools.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const project = projectsFromTarball();
const timeout = 300_000;

const { blocks } = readPage("docs/frameworks.md");
const printed = Object.fromEntries(blocks.map(({ text }) => [/^(?:\/\/|<!--) (\S+)/.exec(text)?.[1], text]));
const recipe = (...names: string[]) =>
  Object.fromEntries(["schema/hello.rpc", ...names].map((name) => [name, printed[name]]));
const { Hello, HelloClient } = await generate({ "hello.rpc": printed["schema/hello.rpc"] });
const json = JSON.stringify;
const tsconfig = (compilerOptions: object, more = {}) =>
  json({ compilerOptions: { strict: true, skipLibCheck: true, ...compilerOptions }, ...more });

test("Next, with its defaults: each of 50 users sees their own cookie, and a page calls", { timeout }, async () => {
  const { folder, run, cli } = project({
    ...recipe("app/rpc/[...method]/route.ts", "app/page.tsx", "src/use-spelling.ts"),
    "app/spelling/page.tsx": `"use client";
      import { connect } from "petrel-rpc";
      import { useState } from "react";
      import { HelloClient } from "../../generated/hello";
      import { useSpelling } from "../../src/use-spelling";
      const hello = new HelloClient(await connect("/rpc", { wire: "connect", lazy: true }));
      export default function Page() {
        const [word, setWord] = useState("ab");
        const { letters, error } = useSpelling(hello, word);
        return <button onClick={() => setWord("c")}>{error?.name ?? letters.join()}</button>;
      }`,
    "package.json": json({ private: true }),
    "app/layout.tsx": "export default ({ children }: React.PropsWithChildren) => <html><body>{children}</body></html>;",
    // As create-next-app writes it.
    "tsconfig.json": tsconfig(
      {
        ...{ target: "ES2017", lib: ["dom", "dom.iterable", "esnext"], allowJs: true, noEmit: true, jsx: "react-jsx" },
        ...{ esModuleInterop: true, module: "esnext", moduleResolution: "bundler", resolveJsonModule: true },
        ...{ isolatedModules: true, incremental: true, plugins: [{ name: "next" }], paths: { "@/*": ["./*"] } },
      },
      { include: ["next-env.d.ts", "**/*.ts", "**/*.tsx", ".next/types/**/*.ts"], exclude: ["node_modules"] },
    ),
  });
  await cli("init");
  await cli("generate");
  expect(await run(tool(".bin/next"), "build")).not.toMatch(
    /Module not found|Critical dependency|warnings?:.*petrel/is,
  );
  const port = await freePort();
  await startProgram(tool(".bin/next"), ["start", "-H", "127.0.0.1", "-p", `${port}`], { cwd: folder, env: quietEnv });
  const origin = `http://127.0.0.1:${port}`;
  await eventually(() => fetch(origin));

  const users = Array.from({ length: 50 }, (_, index) => `user${index}`);
  const seen = users.map(async (user) => {
    const hello = new HelloClient(
      await testConnect(`${origin}/rpc`, { wire: "connect", headers: { cookie: `user=${user}` } }),
    );
    return Promise.all([hello.greet("Hi"), collect(hello.spell("ab"))]);
  });
  expect(await Promise.all(seen)).toEqual(users.map((user) => [`Hi, ${user}!`, [`a for ${user}`, `b for ${user}`]]));

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.context().addCookies([{ name: "user", value: "north", url: origin }]);
  await page.goto(origin);
  // A click before the page has been hydrated does nothing.
  await eventually(async () => {
    await page.getByRole("button").first().click();
    expect(await page.getByRole("button").first().textContent()).toBe("Hello, north!");
  });

  await page.goto(`${origin}/spelling`);
  await page.getByText("a for north,b for north", { exact: true }).click();
  await page.getByText("c for north", { exact: true }).waitFor();
});

test("Vite passes a page's calls on, ends its streams with the server, and builds it for one port", {
  timeout,
}, async () => {
  const [rpcPort, port] = [await freePort(), await freePort()];
  const { folder, run } = project({ "package.json": json({ type: "commonjs" }) });
  const runCommandsOf = (page: string) => {
    const { text } = readPage(page).blocks.find(({ language }) => language === "sh");
    return run("sh", "-ec", `npm() { [ $1 = install ] || command npm "$@"; }\n${text}`);
  };
  await runCommandsOf("docs/frameworks.md");
  const files = Object.entries(recipe("rpc/server.ts", "vite.config.ts", "src/main.ts", "index.html", "tsconfig.json"));
  writeFiles(folder, Object.fromEntries(files.map(([name, text]) => [name, text.replace("4710", `${rpcPort}`)])));
  const inFolder = { cwd: folder, env: quietEnv };
  async function startServer(command: string, ...argv: string[]) {
    const server = await startProgram(command, argv, { ...inFolder, detached: true });
    const stop = () => void (server.signalCode ?? server.exitCode ?? process.kill(-server.pid, "SIGKILL"));
    onTestFinished(stop);
    for await (const line of createInterface(server.stdout))
      if (line.startsWith("Listening on")) return { server, stop };
    throw new Error("The server did not start");
  }
  const { stop: stopServer } = await startServer("npm", "run", "rpc:server");
  expect(await run(tool(".bin/tsc"), "-b")).toBe("");
  await startProgram(tool(".bin/vite"), ["--host", "127.0.0.1", "--port", `${port}`], inFolder);
  await eventually(() => fetch(`http://127.0.0.1:${port}`));

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${port}`);
  await page.getByText("t e a").waitFor();
  expect(await page.title()).toBe("Hello, world!");
  await page.close();

  const hello = new HelloClient(await testConnect(`http://127.0.0.1:${port}/rpc`, { wire: "connect" }));
  // More than the sockets can hold, so the stream is open when its server dies.
  const letters = hello.spell("a".repeat(3_000_000));
  const reading = (async () => {
    let count = 0;
    for await (const _ of letters) if (count++ === 0) stopServer();
  })();
  expect((await failureOf(reading)).name).toBe("ReadFailed");

  const sitePort = await freePort();
  const end = blocks.find(({ text }) => text.startsWith("// the end of")).text.replaceAll("4710", `${sitePort}`);
  writeFiles(folder, { "rpc/server.ts": printed["rpc/server.ts"].replace(/.*\n$/, end) });
  await run(tool(".bin/vite"), "build");
  await runCommandsOf("docs/deployment.md");
  for (const source of ["rpc", "generated", "schema"]) rmSync(join(folder, source), { recursive: true });
  const { server: site } = await startServer("node", "build/server.mjs");
  const built = await browser.newPage();
  await built.goto(`http://127.0.0.1:${sitePort}`);
  await built.getByText("t e a").waitFor();
  expect((await fetch(`http://127.0.0.1:${sitePort}/healthz`)).status).toBe(200);
  await built.close();
  site.kill("SIGTERM");
  expect(await once(site, "exit")).toEqual([0, null]);
});

describe("a Worker with no compatibility flag", { timeout }, () => {
  const { Miniflare } = createRequire(import.meta.url)(tool("miniflare"));
  const esbuild = createRequire(import.meta.url)(tool("esbuild"));

  async function start(files: Record<string, string>, main: object, ...others: object[]) {
    const { folder, cli, run } = project({ ...recipe(), "package.json": json({ type: "module" }), ...files });
    await cli("generate");
    const bundled = async ({ entry, ...more }) => {
      // As wrangler bundles.
      const conditions = ["workerd", "worker", "browser"];
      const options = {
        bundle: true,
        format: "esm",
        target: "es2024",
        write: false,
        conditions,
        absWorkingDir: folder,
      };
      const { outputFiles, warnings } = await esbuild.build({ entryPoints: [entry], ...options });
      expect(warnings).toEqual([]);
      const modules = [{ type: "ESModule", path: "main.js", contents: outputFiles[0].text }];
      return { modules, compatibilityDate: "2024-09-23", ...more };
    };
    const workers = await Promise.all([main, ...others].map(bundled));
    const miniflare = new Miniflare({ cf: false, host: "127.0.0.1", workers });
    onTestFinished(() => miniflare.dispose());
    return { address: (await miniflare.ready).href, run };
  }

  test("serves with its bindings, and calls another through one", async () => {
    const speller = `
      import { Server } from "petrel-rpc";
      import { Hello } from "./generated/hello.js";
      const server = new Server({ reflection: true });
      server.add(Hello, { greet: (name) => name, spell: (word) => [...word] });
      export default { fetch: await server.fetchHandler({ wire: "connect" }) };`;
    const types = {
      module: "es2022",
      target: "es2022",
      moduleResolution: "bundler",
      customConditions: ["workerd"],
      types: [],
    };
    const { address, run } = await start(
      { ...recipe("worker.ts"), "speller.ts": speller, "tsconfig.json": tsconfig({ ...types, noEmit: true }) },
      { entry: "worker.ts", name: "main", bindings: { TITLE: "Captain" }, serviceBindings: { SPELLER: "speller" } },
      { entry: "speller.ts", name: "speller" },
    );
    expect(await run(tool(".bin/tsc"))).toBe("");
    const long = "é".repeat(50_000);
    for (const options of [{ wire: "jsonrpc" }, { wire: "connect" }, { wire: "connect", codec: "json" }]) {
      const hello = new HelloClient(await testConnect(address, { ...options, compression: "deflate" }));
      const names = [long, ...Array.from({ length: 30 }, (_, index) => `${index}`)];
      expect(await Promise.all(names.map((name) => hello.greet(name)))).toEqual(
        names.map((name) => `Hello, Captain ${name}!`),
      );
      if (options.wire === "connect") expect(await collect(hello.spell("abc"))).toEqual(["a", "b", "c"]);
    }
  });

  test("calls Node on every wire that it has, ends its notifications, and says what it lacks", async () => {
    const node = testServer();
    const noted = [];
    node.add(Hello, { greet: (name) => noted[noted.push(name) - 1], spell: (word) => [...word] });
    const http = await node.listen("http://127.0.0.1:0", { wire: ["jsonrpc", "connect"] });
    const ws = await node.listen("ws://127.0.0.1:0");
    const relay = `
      import { connect, Server } from "petrel-rpc";
      import { Hello, HelloClient } from "./generated/hello.js";
      const shared = {
        jsonrpc: await connect("${http}", { lazy: true }),
        connect: await connect("${http}", { lazy: true, wire: "connect" }),
      };
      const server = new Server({ reflection: true });
      server.add(Hello, {
        async greet(how) {
          if (how === "listen") return Promise.resolve().then(() => server.listen("tcp://127.0.0.1:0")).catch(String);
          if (how === "late") return scheduler.wait(100).then(() => new HelloClient(shared.jsonrpc).greet(how));
          if (how in shared) return new HelloClient(shared[how]).greet(how);
          await using connection = await connect("${ws}", how === "headers" ? { headers: { a: "1" } } : {});
          return await new HelloClient(connection).greet(how);
        },
        spell: (word) => new HelloClient(shared.connect).spell(word),
      });
      export default { fetch: await server.fetchHandler({ wire: ["jsonrpc", "connect"] }) };`;
    const { address } = await start({ "relay.ts": relay }, { entry: "relay.ts" });
    const connection = await testConnect(address);
    const hello = new HelloClient(connection);
    const ways = ["jsonrpc", "connect", "ws", "headers"].flatMap((how) => Array(8).fill(how));
    for (let round = 0; round < 2; round++)
      expect(await Promise.all(ways.map((how) => hello.greet(how)))).toEqual(ways);
    expect(await collect(new HelloClient(await testConnect(address, { wire: "connect" })).spell("ab"))).toEqual([
      "a",
      "b",
    ]);
    expect(await hello.greet("listen")).toContain("serve with fetchHandler");
    expect((await failureOf(hello.greet(1))).name).toBe("Invalid");
    expect(JSON.parse(Buffer.from((await connection.dispatch("rpc.discover")).payload)).info.title).toBe("Hello API");

    const body = json({ jsonrpc: "2.0", method: "Hello.greet", params: ["late"] });
    expect(
      (await fetch(address, { method: "POST", headers: { "content-type": "application/json" }, body })).status,
    ).toBe(204);
    await eventually(() => expect(noted).toContain("late"));
  });
});

describe.each([
  ["Bun", ["bun", "--no-install"], {}],
  ["Deno", ["deno", "run", "--allow-all", "--cached-only"], { "deno.json": "{}" }],
])("%s", { timeout }, (_name, [program, ...flags], config) => {
  const doors = [
    ["tcp://127.0.0.1:0", "petrel"],
    ["ws://127.0.0.1:0", "petrel"],
    ["http://127.0.0.1:0", "jsonrpc"],
    ["http://127.0.0.1:0", "connect"],
    ["http://127.0.0.1:0", "grpc"],
  ];

  async function runScript(text: string) {
    const { cli, run } = project({
      ...recipe(),
      ...config,
      "package.json": json({ type: "module", dependencies: { "petrel-rpc": "*" } }),
      "main.ts": text,
    });
    await cli("generate");
    return run(tool(`.bin/${program}`), ...flags, "main.ts");
  }

  test("serves from its own HTTP server", async () => {
    expect(await runScript(printed["main.ts"].replace("8080", "0"))).toMatch(/^Hello, world!$/m);
  });

  test("serves Node and calls it, at every kind of address, and then ends by itself", async () => {
    const node = testServer();
    const useAll = async (hello, wire) =>
      [
        (await hello.greet("é".repeat(200_000))).length,
        wire === "jsonrpc" ? "abc" : (await collect(hello.spell("abc"))).join(""),
      ].join();
    node.add(Hello, {
      async greet(text) {
        if (!text.startsWith("[")) return text;
        const [address, wire] = JSON.parse(text);
        await using connection = await testConnect(address, { wire });
        return await useAll(new HelloClient(connection), wire);
      },
      spell: (word) => [...word],
    });
    const addresses = await Promise.all(doors.map(([at, wire]) => node.listen(at, { wire })));
    const printedLines = await runScript(`
      import { connect, Server } from "petrel-rpc";
      import { Hello, HelloClient } from "./generated/hello.ts";
      const server = new Server();
      server.add(Hello, { greet: (text) => text, spell: (word) => [...word] });
      for (const [index, [at, wire]] of ${json(doors)}.entries()) {
        const hello = new HelloClient(await connect(${json(addresses)}[index], { wire, timeoutMs: 20_000 }));
        const spelt = wire === "jsonrpc" ? "abc" : (await Array.fromAsync(hello.spell("abc"))).join("");
        const served = await hello.greet(JSON.stringify([await server.listen(at, { wire }), wire]));
        console.log([(await hello.greet("é".repeat(200_000))).length, spelt, served].join());
      }
      await server.close();`);
    expect(printedLines.trim().split("\n")).toEqual(doors.map(() => "200000,abc,200000,abc"));
  });
});

describe("test runners", { timeout }, () => {
  const more = `
    import { connect, Server } from "petrel-rpc";
    import { queries } from "petrel-rpc/query";
    import { Blob, Files, FilesClient, Lost } from "./generated/files";
    import { BlobSchema } from "./generated/files.schemas";
    test.each([["tcp", "petrel"], ["ws", "petrel"], ["http", "jsonrpc"], ["http", "connect"], ["http", "grpc"]] as const)("%s, %s", async (scheme, wire) => {
      const server = new Server();
      server.add(Files, { echo: (blob) => (blob.data.length > 0 ? blob : Promise.reject(new Lost())) });
      const connection = await connect(await server.listen(scheme + "://127.0.0.1:0", { wire }), { wire, codec: wire === "connect" ? "json" : "binary" });
      const files = new FilesClient(connection);
      for (const size of [3, 5000]) {
        const blob = { data: new Uint8Array(size).fill(7), at: new Date(5), name: "é".repeat(size) };
        expect(await files.echo(blob)).toStrictEqual(blob);
        expect(Blob.decode(Blob.encode(blob))).toStrictEqual(blob);
      }
      await expect(files.echo({ data: new Uint8Array(), at: new Date(), name: "" })).rejects.toBeInstanceOf(Lost);
      expect([queries(files).echo.key(), BlobSchema.type]).toEqual([["Files.echo"], "object"]);
      await connection.close();
      await server.close();
    });`;
  const files = {
    ...recipe("hello.test.ts"),
    "more.test.ts": more,
    "schema/files.rpc": `message Blob { data: bytes = 1, at: timestamp = 2, name: string = 3 }
      status Lost = 4001
      service Files { rpc echo(Blob): Blob throws Lost }`,
  };

  test.each(["node", "jsdom"])("Jest in CommonJS, with the environment %s", async (testEnvironment) => {
    const { cli, run } = project({
      ...files,
      "package.json": json({ jest: { preset: "ts-jest", testEnvironment } }),
      "tsconfig.json": tsconfig({
        module: "commonjs",
        target: "es2020",
        esModuleInterop: true,
        types: ["jest", "node"],
      }),
    });
    await cli("generate");
    const said = await run(tool(".bin/jest"), "--no-cache", "--runInBand");
    expect(said).toMatch(/Tests: +6 passed, 6 total/);
    expect(said).not.toMatch(/did not exit|console\./);
  });

  test.each(["node", "jsdom"])("Vitest, with the environment %s", async (environment) => {
    const { cli, run } = project({
      ...files,
      "package.json": json({ type: "module" }),
      "vitest.config.js": "export default {};",
    });
    await cli("generate");
    expect(await run(tool(".bin/vitest"), "run", "--globals", "--environment", environment)).toMatch(
      /Tests +6 passed \(6\)/,
    );
  });
});

describe("a CommonJS project", { timeout }, () => {
  const main = `
    import { connect, RpcError, Server } from "petrel-rpc";
    import { Greeter, GreeterClient } from "./generated/greeter";
    declare module "petrel-rpc" {
      interface CallState { greeting?: string }
    }
    const server = new Server();
    server.add(Greeter, { greet: ({ name }, call) => ({ text: call.state.greeting?.trim() ?? name }) });
    connect(server).then(async (connection) => {
      const imported = await new Function("return import('petrel-rpc')")();
      console.log((await new GreeterClient(connection).greet({ name: typeof require })).text, imported.RpcError === RpcError);
    });`;

  test.each(["commonjs", "node16"])(
    "under module: %s builds as before init, and then calls, with one RpcError",
    async (module) => {
      const { folder, cli, run } = project({
        "package.json": json({ devDependencies: { typescript: "5.9" } }),
        "tsconfig.json": tsconfig({
          module,
          target: "es2021",
          rootDir: "src",
          outDir: "dist",
          types: ["node"],
          skipLibCheck: false,
        }),
        "src/main.ts": "console.log('mine');",
      });
      await cli("init");
      // The second build checks the libraries, which is most of a build's time.
      const firstBuild = await run(tool(".bin/tsc"), "--skipLibCheck");
      expect([firstBuild, await run("node", "dist/main.js")]).toEqual(["", "mine\n"]);
      const { scripts } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
      expect(scripts["rpc:generate"]).toBe("petrel-rpc generate --out src/generated --import-ext none");
      expect(await run("npm", "run", "rpc:demo")).toContain("Hello, world!\nMallory was turned away.\n");
      writeFiles(folder, { "src/main.ts": main });
      expect([await run(tool(".bin/tsc")), await run("node", "dist/main.js")]).toEqual(["", "function true\n"]);
    },
  );

  test("that is bundled for browsers gets their build, whatever conditions its bundler has", async () => {
    const { folder } = project({ "package.json": "{}", "main.js": "console.log(require('petrel-rpc').connect);" });
    for (const conditions of [undefined, ["production"]]) {
      const options = { entryPoints: ["main.js"], bundle: true, write: false, metafile: true, absWorkingDir: folder };
      const { metafile, warnings } = await createRequire(import.meta.url)(tool("esbuild")).build({
        ...options,
        conditions,
      });
      const inputs = Object.keys(metafile.inputs).filter((path) => /dist\/(node|cjs)\/(?!index\.dom)/.test(path));
      expect([warnings, inputs]).toEqual([[], []]);
    }
  });
});

test("the behaviours of calls hold on the newest LTS release of Node", { timeout }, async () => {
  expect(
    await runIn(root, "node-lts", "-p", "Boolean(process.release.lts) && parseInt(process.versions.node) >= 24"),
  ).toBe("true\n");
  const said = await runIn(
    root,
    "node-lts",
    "node_modules/vitest/vitest.mjs",
    "run",
    "--project",
    "unit",
    "test/runtime/call/",
    "test/runtime/wire/grpc/",
    "test/runtime/wire/extended/compression",
  );
  expect(said).toMatch(/Tests +\d{3,} passed \(/);
});
