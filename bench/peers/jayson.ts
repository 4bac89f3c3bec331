import { Agent } from "node:http";
import jayson from "jayson/promise/index.js";
import type { Contender, Order } from "../contender.js";
import { listen, toBase64 } from "./support.js";

export const contender: Contender = {
  serve() {
    const server = new jayson.Server({
      echo: async (order: Order) => order,
      big: async ({ data }: { data: string }) => ({ data: toBase64(Buffer.from(data, "base64")) }),
    });
    return listen(server.http());
  },

  async connect(port) {
    const client = jayson.Client.http({ host: "127.0.0.1", port, agent: new Agent({ keepAlive: true }) });
    return {
      echo: async (order) => (await client.request("echo", order)).result,
      big: async ({ data }) => ({
        data: Buffer.from((await client.request("big", { data: toBase64(data) })).result.data, "base64"),
      }),
    };
  },
};
