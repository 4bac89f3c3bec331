import { once } from "node:events";
import { createServer, connect as dial, type Socket } from "node:net";
import { RpcError, type ServerOptions, Status } from "petrel-rpc";
import { onTestFinished } from "vitest";
import { generate } from "./generate.js";
import { aborted, recordingLogger, testConnect, testServer } from "./peers.js";

/** The methods of the JSON-RPC specification's examples, and a few more. */
export const { Calc, CalcClient, Overflow, Jammed } = await generate(`
  status Overflow = 4001 { limit: int = 1 }
  status Jammed = 4002
  message Subtraction { subtrahend: int = 2; minuend: int = 1 }
  message Range { from?: int = 1; to?: int = 2 }
  message Search { range?: Range = 1; text?: string = 2; limit?: int = 3 }
  message Box { value: json = 1 }
  service Calc {
    rpc subtract(Subtraction): int throws Overflow @name("subtract")
    rpc sum(int[]): int @name("sum")
    rpc getData(): json @name("get_data")
    notify update(int[]) @name("update")
    notify hello(int) @name("notify_hello")
    notify notifySum(int[]) @name("notify_sum")
    rpc echo(json): json @name("echo")
    rpc search(Search): Search @name("search")
    rpc box(Box): Box @name("box")
    rpc fail(string) throws Jammed @name("fail")
    rpc hang() @name("hang")
    rpc count(int): stream int @name("count")
  }
`);

export function calcHandlers(seen: unknown[] = []) {
  const note = (value: unknown) => void seen.push(value);
  const same = (value: unknown) => value;
  return {
    subtract({ minuend, subtrahend }) {
      if (minuend > 1000) throw new Overflow({ limit: 1000 });
      return minuend - subtrahend;
    },
    sum: (numbers: number[]) => numbers.reduce((sum, number) => sum + number, 0),
    getData: () => ["hello", 5],
    ...{ update: note, hello: note, notifySum: note, echo: same, search: same, box: same },
    fail(how: string) {
      if (how === "jam") throw new Jammed();
      if (how === "deny") throw new RpcError(Status.Denied, "Not for you");
      if (how === "crash") throw new Error("a secret");
    },
    async hang(call) {
      note("hanging");
      note((await aborted(call.signal)).name);
    },
    count: () => [1],
  };
}

export function calcServer(options: ServerOptions = {}, handlers: object = {}) {
  const seen: unknown[] = [];
  const logger = recordingLogger();
  const server = testServer({ logger, ...options });
  server.add(Calc, { ...calcHandlers(seen), ...handlers });
  return { server, seen, logger };
}

export async function connectCalc(...how: Parameters<typeof testConnect>) {
  const connection = await testConnect(...how);
  return { connection, calc: new CalcClient(connection) };
}

export const request = (id: unknown, method: string, params?: unknown) =>
  JSON.stringify({ jsonrpc: "2.0", id, method, params });
export const result = (id: unknown, value: unknown) => ({ jsonrpc: "2.0", id, result: value });
export const withLength = (text: string) => `Content-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`;

export function post(address: string, body: BodyInit, headers: Record<string, string> = {}) {
  return fetch(address, { method: "POST", body, headers: { "content-type": "application/json", ...headers } });
}

/** Reads a socket's messages as text, in either framing. `next` gives nothing once the socket has closed. */
function rawPeer(socket: Socket) {
  let text = "";
  let wake = () => {};
  socket.setEncoding("latin1").on("error", () => {});
  socket.on("close", () => wake());
  socket.on("data", (more) => {
    text += more;
    wake();
  });
  onTestFinished(() => void socket.destroy());
  async function nextText(): Promise<string | undefined> {
    const header = /^Content-Length: (\d+)\r\n(?:Content-Type: .*\r\n)?\r\n/.exec(text);
    const start = header?.[0].length ?? 0;
    const end = header ? start + Number(header[1]) : text.startsWith("C") ? 0 : text.indexOf("\n") + 1;
    if (end > 0 && end <= text.length) {
      const message = Buffer.from(text.slice(start, end), "latin1").toString().trim();
      text = text.slice(end);
      return message;
    }
    if (socket.destroyed) return undefined;
    await new Promise<void>((resolve) => {
      wake = resolve;
    });
    return nextText();
  }
  const next = () => nextText().then((message) => message && JSON.parse(message));
  return { socket, nextText, next, send: (line: string) => socket.write(`${line}\n`) };
}

export async function rawClient(address: string) {
  const socket = dial({ port: Number(new URL(address).port), host: "127.0.0.1", noDelay: true });
  await once(socket, "connect");
  return rawPeer(socket);
}

/** A client of ours, and the other end of its socket for the test to speak through. */
export async function rawServer(options: Parameters<typeof testConnect>[1] = {}) {
  const listener = createServer();
  await once(listener.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void listener.close());
  const accepted = once(listener, "connection");
  const client = await connectCalc(`tcp://127.0.0.1:${listener.address().port}`, { wire: "jsonrpc", ...options });
  return { ...client, peer: rawPeer((await accepted)[0]) };
}

/** Starts an HTTP server that is closed when the test ends, and gives its address. */
export async function listening(http): Promise<string> {
  await once(http.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    http.close();
    http.closeAllConnections?.();
  });
  return `http://127.0.0.1:${http.address().port}`;
}
