import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import type { Client, Contender } from "../contender.js";
import { corkEachTick, listen } from "./support.js";

/** Its generated code has no types. */
interface Generated extends Pick<Client, "echo" | "big"> {
  feed(count: { n: number }): Duplex;
  onEcho(handler: (order: unknown) => unknown): void;
  onBig(handler: (blob: unknown) => unknown): void;
  onFeed(handler: (stream: Duplex & { data: { n: number } }) => unknown): void;
}

const { default: Hrpc } = await import(new URL("hrpc/service/index.js", import.meta.url).href);
const over = (socket: Socket): Generated => new Hrpc(corkEachTick(socket.setNoDelay(true)));

export const contender: Contender = {
  serve({ order }) {
    const server = createServer((socket) => {
      const shop = over(socket);
      shop.onEcho((request) => request);
      shop.onBig((blob) => blob);
      shop.onFeed(async (stream) => {
        for (let sent = 0; sent < stream.data.n; sent++) if (!stream.write(order)) await once(stream, "drain");
        stream.end();
      });
    });
    return listen(server);
  },

  async connect(port) {
    const shop = over(connect(port, "127.0.0.1"));
    return {
      echo: (order) => shop.echo(order),
      big: (blob) => shop.big(blob),
      async feed(n, onOrder) {
        // With a listener for `data`, it pauses for good once its buffer has been full.
        for await (const order of shop.feed({ n })) onOrder(order);
      },
    };
  },
};
