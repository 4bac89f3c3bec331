import type { AddressInfo } from "node:net";
import { Client, Server } from "rpc-websockets";
import type { Contender, Order } from "../contender.js";
import { toBase64 } from "./support.js";

export const contender: Contender = {
  async serve() {
    const server = new Server({ host: "127.0.0.1", port: 0 });
    server.register("echo", (order) => order);
    server.register("big", ({ data }) => ({ data: toBase64(Buffer.from(data, "base64")) }));
    await new Promise((resolve) => server.once("listening", resolve));
    return (server.wss.address() as AddressInfo).port;
  },

  async connect(port) {
    const client = new Client(`ws://127.0.0.1:${port}`);
    await new Promise((resolve) => client.once("open", resolve));
    return {
      echo: (order) => client.call("echo", order) as Promise<Order>,
      async big({ data }) {
        const reply = (await client.call("big", { data: toBase64(data) })) as { data: string };
        return { data: Buffer.from(reply.data, "base64") };
      },
    };
  },
};
