import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import * as grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import type { Client, Contender, Order } from "../contender.js";

const definition = loadSync(fileURLToPath(new URL("../race.proto", import.meta.url)), { defaults: true });
const Shop = (grpc.loadPackageDefinition(definition).race as grpc.GrpcObject).Shop as grpc.ServiceClientConstructor;
const echo: grpc.handleUnaryCall<unknown, unknown> = (call, respond) => respond(null, call.request);

export const contender: Contender = {
  serve({ order }) {
    const server = new grpc.Server();
    server.addService(Shop.service, {
      echo,
      big: echo,
      async feed(call: grpc.ServerWritableStream<{ n: number }, Order>) {
        for (let sent = 0; sent < call.request.n; sent++) if (!call.write(order)) await once(call, "drain");
        call.end();
      },
    });
    return promisify(server.bindAsync.bind(server))("127.0.0.1:0", grpc.ServerCredentials.createInsecure());
  },

  async connect(port) {
    const shop = new Shop(`127.0.0.1:${port}`, grpc.credentials.createInsecure());
    const unary = (name: string): unknown => promisify((shop[name] as () => void).bind(shop));
    return {
      echo: unary("echo") as Client["echo"],
      big: unary("big") as Client["big"],
      async feed(n, onOrder) {
        await once(shop.feed?.({ n }).on("data", onOrder), "end");
      },
    };
  },
};
