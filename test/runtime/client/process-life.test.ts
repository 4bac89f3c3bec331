import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { connect as connectSocket } from "node:net";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { serveTill } from "../../support/till.js";

// The server is in the script too, and is brought back by a timer that does not keep the process alive.
const script = `
  import { connect, Server } from "petrel-rpc";
  async function serve(at) {
    const server = new Server();
    server.register("ping", () => ({ status: 200 }));
    return { server, address: await server.listen(at) };
  }
  let { server, address } = await serve("tcp://127.0.0.1:0");
  const retry = { baseDelayMs: 10, maxAttempts: 100 };
  const connection = await connect(address.replace("127.0.0.1", "localhost"), { retry, connectTimeoutMs: 3_600_000 });
  await server.close();
  setTimeout(async () => ({ server } = await serve(address)), 50).unref();
  console.log((await connection.dispatch("ping")).status);
  await server.close();
  console.log((await connection.dispatch("ping", "", { signal: AbortSignal.timeout(50) }).catch((error) => error)).name);
`;

test("a script lives while a call waits for a redial, and ends when none does", async () => {
  const argv = ["--input-type=module", "--eval", script];
  const { stdout } = await promisify(execFile)(process.execPath, argv, { timeout: 30_000 });
  expect(stdout).toBe("200\nDeadlineExceeded\n");
});

describe("a dial that nothing waits for does not keep a script alive", () => {
  /** Gives the port of a process that listens, and never accepts. The system does that for it, until its queue is full. */
  async function stuckPort(backlog: number) {
    const source = `
      const server = net.createServer().listen({ host: "127.0.0.1", port: 0, backlog: ${backlog} }, () => {
        fs.writeSync(1, String(server.address().port));
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
        process.exit();
      });`;
    const child = spawn(process.execPath, ["--eval", source]);
    onTestFinished(() => void child.kill());
    return Number((await once(child.stdout, "data"))[0]);
  }

  async function callOnce(addresses: string[]) {
    const source = `
      import { connect } from "petrel-rpc";
      const connection = await connect(${JSON.stringify(addresses)}, { connectTimeoutMs: 3_600_000 });
      console.log((await connection.dispatch("Till.pay", "a")).status);`;
    const argv = ["--input-type=module", "--eval", source];
    return (await promisify(execFile)(process.execPath, argv, { timeout: 20_000 })).stdout;
  }

  test("where the server says nothing", async () => {
    const port = await stuckPort(10);
    const silent = ["tcp", "tls", "ws", "wss", "https"].map((scheme) => `${scheme}://127.0.0.1:${port}`);
    expect(await callOnce([(await serveTill()).address, ...silent])).toBe("200\n");
  });

  test("where not even its host answers", async () => {
    const port = await stuckPort(1);
    const fillers = [1, 2].map(() => connectSocket(port, "127.0.0.1").on("error", () => {}));
    onTestFinished(() => fillers.forEach((socket) => void socket.destroy()));
    await Promise.any(fillers.map((socket) => once(socket, "connect")));
    expect(await callOnce([(await serveTill()).address, `tcp://127.0.0.1:${port}`])).toBe("200\n");
  });
});
