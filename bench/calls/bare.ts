import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { Order } from "../../generated/race.js";
import type { Contender } from "../contender.js";

const HEAD_SIZE = 11 + "Shop.echo".length;

/** The limit: a socket that bounces as many bytes as a call takes, unparsed, with one write a tick. */
export const contender: Contender = {
  async serve() {
    const server = createServer({ noDelay: true }, (socket) => socket.on("data", (bytes) => socket.write(bytes)));
    await once(server.listen(0, "127.0.0.1"), "listening");
    return (server.address() as AddressInfo).port;
  },

  async connect(port, { order }) {
    const socket = connect({ port, host: "127.0.0.1", noDelay: true });
    const frame = new Uint8Array(HEAD_SIZE + Order.encode(order).length);
    const waiting: { size: number; answer(): void }[] = [];
    let received = 0;
    socket.on("data", (bytes) => {
      received += bytes.length;
      for (let first = waiting[0]; first !== undefined && first.size <= received; first = waiting[0]) {
        received -= first.size;
        waiting.shift();
        first.answer();
      }
    });

    let batch: Uint8Array[] = [];
    const flush = (): void => {
      socket.write(batch.length === 1 ? (batch[0] as Uint8Array) : Buffer.concat(batch));
      batch = [];
    };
    const bounce = <Value>(bytes: Uint8Array, value: Value): Promise<Value> => {
      if (batch.push(bytes) === 1) process.nextTick(flush);
      return new Promise((resolve) => waiting.push({ size: bytes.length, answer: () => resolve(value) }));
    };
    return { echo: (request) => bounce(frame, request), big: (blob) => bounce(blob.data, blob) };
  },
};
