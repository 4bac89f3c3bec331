import { createServer } from "node:http2";
import { create } from "@bufbuild/protobuf";
import { createClient } from "@connectrpc/connect";
import { connectNodeAdapter, createConnectTransport } from "@connectrpc/connect-node";
import type { Contender } from "../contender.js";
import { OrderSchema, Shop } from "./gen/race_pb.js";
import { listen } from "./support.js";

export const contender: Contender = {
  serve({ order }) {
    const message = create(OrderSchema, order);
    const adapter = connectNodeAdapter({
      routes: (router) =>
        router.service(Shop, {
          echo: (request) => request,
          big: (request) => request,
          async *feed({ n }) {
            for (let sent = 0; sent < n; sent++) yield message;
          },
        }),
    });
    return listen(createServer(adapter));
  },

  async connect(port) {
    // By default large replies are gzipped, which on loopback only costs time.
    const options = { httpVersion: "2", useBinaryFormat: true, acceptCompression: [] as never[] } as const;
    const shop = createClient(Shop, createConnectTransport({ baseUrl: `http://127.0.0.1:${port}`, ...options }));
    return {
      echo: (order) => shop.echo(order),
      big: (blob) => shop.big(blob),
      async feed(n, onOrder) {
        for await (const order of shop.feed({ n })) onOrder(order);
      },
    };
  },
};
