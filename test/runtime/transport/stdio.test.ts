import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { connect } from "petrel-rpc";
import { expect, onTestFinished, test } from "vitest";
import { writeFiles } from "../../support/cli.js";
import { request, result } from "../../support/jsonrpc.js";
import { failureOf, testConnect, testServer } from "../../support/peers.js";
import { scratchFolder } from "../../support/scratch.js";

const folder = scratchFolder();
writeFiles(folder, {
  "server.mjs": `import { Server } from "petrel-rpc";
    const server = new Server();
    server.register("echo", async (payload, call) => {
      console.log("stray");
      process.stdout.write("unfinished ");
      if (String(Buffer.from(payload)) === '["exit"]') process.exit(3);
      return { status: 200, payload };
    });
    if (process.argv[3]) console.log("starting");
    await server.listen("stdio:", { wire: process.argv[2] });
    await server.closed;`,
  "client.mjs": `import { connect } from "petrel-rpc";
    process.stdout.write("GET /logged 200\\nunfinished ");
    const connection = await connect("stdio:", { wire: "jsonrpc" });
    console.log(String(Buffer.from((await connection.dispatch("echo", "[1]")).payload)));`,
  "parent.mjs": `import { spawn } from "node:child_process";
    import { connect } from "petrel-rpc";
    const child = spawn(process.execPath, [import.meta.dirname + "/server.mjs", "jsonrpc"]);
    const connection = await connect(child, { wire: "jsonrpc" });
    console.log((await connection.dispatch("echo", "[1]")).status);
    const overHttp = await connect(process.argv[2]);
    console.log((await overHttp.dispatch("nothing")).status);`,
});

function start(script: string, ...args: string[]) {
  const child = spawn(process.execPath, [join(folder, script), ...args]);
  onTestFinished(() => void child.kill());
  return { child, stderr: text(child.stderr), exited: once(child, "exit").then(([code]) => code) };
}

test.each([["jsonrpc", "noisy"], ["jsonrpc-lsp", "noisy"], ["petrel"]])(
  "a child serves %s whatever it prints, and exits when its parent closes",
  async (wire, ...noisy) => {
    const { child, stderr, exited } = start("server.mjs", wire, ...noisy);
    const connection = await testConnect(child, { wire });
    const large = JSON.stringify(["é".repeat(500_000)]);
    expect(Buffer.from((await connection.dispatch("echo", large)).payload).toString()).toBe(large);
    await connection.close();
    expect([await exited, await stderr]).toEqual([0, "stray\nunfinished "]);
  },
);

test("a request piped into a server is answered", async () => {
  const { child, exited } = start("server.mjs", "jsonrpc");
  child.stdin.end(request(1, "echo", [1]));
  expect([JSON.parse(await text(child.stdout)), await exited]).toEqual([result(1, [1]), 0]);
});

test("a child that dies fails its calls, and a function starts another", async () => {
  const connection = await testConnect(() => start("server.mjs", "jsonrpc").child, { wire: "jsonrpc" });
  expect((await failureOf(connection.dispatch("echo", '["exit"]'))).name).toBe("ReadFailed");
  expect((await connection.dispatch("echo", "[]")).status).toBe(200);
});

test("a child that cannot be started, or has no pipes, fails connect", async () => {
  const missing = () => spawn(join(folder, "missing"));
  expect((await failureOf(connect(missing(), { wire: "jsonrpc" }))).message).toMatch(/ENOENT/);
  expect((await failureOf(connect(missing, { wire: "jsonrpc" }))).message).toMatch(/ENOENT/);
  const deaf = spawn(process.execPath, ["-e", ""], { stdio: "ignore" });
  expect((await failureOf(connect(deaf, { wire: "jsonrpc" }))).message).toMatch(/must be pipes|not running/);
});

test("a child calls its parent after stray output, and ends by itself", async () => {
  const { child, stderr, exited } = start("client.mjs");
  const server = testServer();
  server.register("echo", (payload) => ({ status: 200, payload }));
  await server.accept(child, { wire: "jsonrpc" });
  expect([await exited, await stderr]).toEqual([0, "[1]\n"]);
});

test("idle connections to a child and over HTTP let a script end, and the child's errors are passed on", async () => {
  const { child, stderr, exited } = start("parent.mjs", await testServer().listen("http://127.0.0.1:0"));
  expect([await text(child.stdout), await exited, await stderr]).toEqual(["200\n400\n", 0, "stray\nunfinished "]);
});
