import { setTimeout as sleep } from "node:timers/promises";
import type { Link } from "petrel-rpc";
import { expect, test } from "vitest";
import { bytes, never, PipeClient, pipeSchema, pipeServer, text } from "../../support/pipe.js";
import { scriptRunner } from "../../support/script.js";

const runScript = await scriptRunner(pipeSchema);

async function run(server, body: string) {
  return runScript(`
    const connection = await rpc.connect("${await server.listen("tcp://127.0.0.1:0")}");
    const pipe = new api.PipeClient(connection);
    const print = (bytes) => console.log(Buffer.from(bytes).toString());
    ${body}`);
}

test("a script ends by itself once its calls and streams have settled, and not before", async () => {
  async function* pull() {
    yield await sleep(30, bytes("first"));
    yield await sleep(30, bytes("second"));
  }
  const body = `
    print(await pipe.echo(Buffer.from("slow"), { timeoutMs: 3_600_000 }));
    for await (const item of pipe.pull(Buffer.of())) print(item);
    for await (const item of pipe.pull(Buffer.of())) break;
    pipe.ask(Buffer.of(), { timeoutMs: 20 }).catch((error) => console.log(error.name));`;
  const server = pipeServer({ echo: (request) => sleep(30, request), pull, ask: never });
  expect(await run(server, body)).toBe("slow\nfirst\nsecond\nDeadlineExceeded");
});

test("a script ends once its notifications have arrived, without waiting for their handlers", async () => {
  let count = 0;
  // A server that is slow to read meets a reset if the script leaves its replies unread.
  const tell = () => (++count % 100 === 0 ? never() : void Atomics.wait(pause, 0, 0, 0.2));
  const pause = new Int32Array(new SharedArrayBuffer(4));
  expect(await run(pipeServer({ tell }), "for (let i = 0; i < 1000; i++) await pipe.tell(Buffer.alloc(3000));")).toBe(
    "",
  );
  await expect.poll(() => count, { timeout: 5000 }).toBe(1000);
});

test("a script that serves handlers stays until it closes", async () => {
  const onConnect = (link: Link) =>
    void sleep(100).then(() => new PipeClient(link).echo(bytes("called back")).then(keep));
  let answer = "";
  const keep = (reply) => {
    answer = text(reply);
  };
  const body = `
    const echo = (request) => { connection.close().then(() => console.log("closed")); return request; };
    connection.add({ name: "Echo", methods: { echo: api.Pipe.methods.echo } }, { echo });`;
  expect(await run(pipeServer({}, { onConnect }), body)).toBe("closed");
  expect(answer).toBe("called back");
});
