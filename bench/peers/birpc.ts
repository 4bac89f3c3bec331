import { connect, createServer, type Socket } from "node:net";
import { type ChannelOptions, createBirpc } from "birpc";
import { Packr } from "msgpackr";
import type { Contender, Order } from "../contender.js";
import { corkEachTick, listen } from "./support.js";

const PREFIX_SIZE = 4;

const functions = {
  echo: (order: Order): Order => order,
  big: (blob: { data: Uint8Array }): { data: Uint8Array } => blob,
};

/** birpc has no transport, so it gets a lean one: a length before each message, and one write a tick. */
function channelOver(socket: Socket): ChannelOptions {
  // Each shape of object is described once, and later ones hold only their values.
  const [packr, unpackr] = [new Packr({ sequential: true }), new Packr({ sequential: true })];
  corkEachTick(socket.setNoDelay(true));
  return {
    serialize: (message) => packr.pack(message),
    deserialize: (bytes) => unpackr.unpack(bytes),
    post(bytes: Uint8Array) {
      const prefix = Buffer.allocUnsafe(PREFIX_SIZE);
      prefix.writeUInt32LE(bytes.length);
      socket.write(prefix);
      socket.write(bytes);
    },
    on: (receive) => readMessages(socket, receive),
  };
}

/** A message that spans reads is joined once, when all of it has come. */
function readMessages(socket: Socket, receive: (bytes: Uint8Array) => void): void {
  let chunks: Buffer[] = [];
  let held = 0;
  let needed = PREFIX_SIZE;
  socket.on("data", (chunk: Buffer) => {
    chunks.push(chunk);
    held += chunk.length;
    if (held < needed) return;
    const bytes = chunks.length === 1 ? chunk : Buffer.concat(chunks, held);
    let at = 0;
    for (;;) {
      needed = PREFIX_SIZE + (held - at < PREFIX_SIZE ? 0 : bytes.readUInt32LE(at));
      if (held - at < needed) break;
      receive(bytes.subarray(at + PREFIX_SIZE, at + needed));
      at += needed;
    }
    held -= at;
    chunks = held > 0 ? [bytes.subarray(at)] : [];
  });
}

export const contender: Contender = {
  serve: () => listen(createServer((socket) => createBirpc(functions, channelOver(socket)))),

  async connect(port) {
    // It would otherwise start a timer for each call, which none of the others do.
    const shop = createBirpc<typeof functions>({}, { ...channelOver(connect(port, "127.0.0.1")), timeout: -1 });
    return { echo: (order) => shop.echo(order), big: (blob) => shop.big(blob) };
  },
};
