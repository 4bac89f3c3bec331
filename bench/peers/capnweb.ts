import { newWebSocketRpcSession, RpcTarget } from "capnweb";
import type { Client, Contender, Order } from "../contender.js";
import { installWebSocket, listenForWebSockets } from "./support.js";

class Shop extends RpcTarget {
  readonly #order: Order;

  constructor(order: Order) {
    super();
    this.#order = order;
  }

  echo(order: Order): Order {
    return order;
  }

  big(blob: { data: Uint8Array }): { data: Uint8Array } {
    return blob;
  }

  feed(count: number): ReadableStream<Order> {
    let sent = 0;
    return new ReadableStream({ pull: (stream) => (sent++ < count ? stream.enqueue(this.#order) : stream.close()) });
  }
}

type RemoteShop = Pick<Client, "echo" | "big"> & { feed(count: number): Promise<AsyncIterable<Order>> };

installWebSocket();

export const contender: Contender = {
  async serve({ order }) {
    const { wss, port } = await listenForWebSockets();
    wss.on("connection", (socket) => newWebSocketRpcSession(socket as never, new Shop(order)));
    return port;
  },

  async connect(port) {
    const shop = newWebSocketRpcSession(`ws://127.0.0.1:${port}`) as unknown as RemoteShop;
    return {
      echo: (order) => shop.echo(order),
      big: (blob) => shop.big(blob),
      async feed(count, onOrder) {
        for await (const order of await shop.feed(count)) onOrder(order);
      },
    };
  },
};
