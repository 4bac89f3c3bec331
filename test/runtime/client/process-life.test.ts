import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";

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
