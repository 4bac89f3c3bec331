import { Readable } from "node:stream";
import { RpcError, type ServerOptions, Status } from "petrel-rpc";
import { runCliWith, tempProject } from "../../../support/cli.js";
import { generate } from "../../../support/generate.js";
import { collect, testServer } from "../../../support/peers.js";

const schema = `
  /// One kind of goods.
  message Line {
    quantity: int = 1 @min(1)
    id?: int64 = 2
    tags: map<string, Size[]> = 3
    oneof payment? { card: string = 4, token: bytes = 5 }
  }
  enum Size { small = 0, large = 1 }
  type Id = string @format("uuid")
  status OutOfStock = 4001 { left: int = 1 }
  status Closed = 4002
  status NoMatches = 9101: string
  service Shop {
    /// Orders goods.
    rpc place(Line): Line throws OutOfStock, Closed
    rpc shout(string): string throws NoMatches @idempotent
    rpc reverse(bytes): bytes
    rpc later(timestamp): timestamp
    rpc owner(Id): Size
    rpc ping()
    rpc count(int): stream int throws Closed
    rpc sum(stream int): int
    rpc chat(stream string): stream string
    notify viewed(Line)
  }`;
const { Shop, OutOfStock, Closed, NoMatches } = await generate({ "shop.rpc": schema });

/** A server, a folder with its schema, and the two commands aimed at it. */
export async function shop(options: ServerOptions = { reflection: true }, at = "tcp://127.0.0.1:0", listen = {}) {
  const viewed: unknown[] = [];
  const server = testServer(options);
  server.add(Shop, {
    place(line) {
      if (line.quantity === 7) throw new Closed();
      if (line.quantity > 9) throw new OutOfStock({ left: 9 });
      return line;
    },
    shout(text) {
      if (text === "?") throw new NoMatches("none");
      if (text === "!") throw new RpcError(Status.Denied, "no\u001B[2J");
      return text.toUpperCase();
    },
    reverse: (bytes) => bytes.toReversed(),
    later: (time) => new Date(time.getTime() + 1000),
    owner: () => "large",
    ping() {},
    *count(to) {
      for (let n = 1; n <= Math.abs(to); n++) yield n;
      if (to < 0) throw new Closed();
    },
    sum: async (numbers) => (await collect<number>(numbers)).reduce((a, b) => a + b, 0),
    async *chat(lines) {
      for await (const line of lines) {
        if (line === "bye") return;
        yield `${line}!`;
      }
    },
    viewed: (line) => void viewed.push(line),
  });
  server.register("echo", (payload) => ({ status: 200, payload }));
  const address = await server.listen(at, listen);
  const cwd = tempProject({ "schema/shop.rpc": schema });
  const piped = (input: string | Uint8Array) => ({ cwd, stdin: () => Readable.from([Buffer.from(input)]) });
  return {
    server,
    address,
    cwd,
    viewed,
    call: (...argv: string[]) => runCliWith({ cwd }, "call", address, ...argv),
    pipe: (input: string | Uint8Array, ...argv: string[]) => runCliWith(piped(input), "call", address, ...argv),
    describe: (...argv: string[]) => runCliWith({ cwd }, "describe", address, ...argv),
  };
}

export const printed = (stdout: string) => ({ code: 0, stdout, stderr: "" });
