import { connect, createServer, type Socket } from "node:net";
import * as rpc from "vscode-jsonrpc/node";
import type { Contender, Order } from "../contender.js";
import { listen, toBase64 } from "./support.js";

function connectionOver(socket: Socket): rpc.MessageConnection {
  // It writes a header and a body apart, so Nagle's algorithm would cost it 40 ms a call.
  socket.setNoDelay(true);
  return rpc.createMessageConnection(new rpc.SocketMessageReader(socket), new rpc.SocketMessageWriter(socket));
}

export const contender: Contender = {
  serve({ order }) {
    const server = createServer((socket) => {
      const connection = connectionOver(socket);
      connection.onRequest("echo", (request: Order) => request);
      connection.onRequest("big", (data: string) => toBase64(Buffer.from(data, "base64")));
      // It has no streams. Language servers send notifications, and then the reply.
      connection.onRequest("feed", async (n: number) => {
        for (let sent = 0; sent < n; sent++) await connection.sendNotification("order", order);
      });
      connection.listen();
    });
    return listen(server);
  },

  async connect(port) {
    const connection = connectionOver(connect(port, "127.0.0.1"));
    connection.listen();
    return {
      echo: (order) => connection.sendRequest("echo", order),
      big: async ({ data }) => ({
        data: Buffer.from(await connection.sendRequest<string>("big", toBase64(data)), "base64"),
      }),
      async feed(n, onOrder) {
        const listener = connection.onNotification("order", onOrder);
        await connection.sendRequest("feed", n);
        listener.dispose();
      },
    };
  },
};
