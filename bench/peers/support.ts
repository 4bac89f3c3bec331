import { once } from "node:events";
import type { AddressInfo, Server, Socket } from "node:net";
import { WebSocket, WebSocketServer } from "ws";

export async function listen(server: Server): Promise<number> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

export async function listenForWebSockets(): Promise<{ wss: WebSocketServer; port: number }> {
  const wss = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  await once(wss, "listening");
  return { wss, port: (wss.address() as AddressInfo).port };
}

/** Joins the writes of each tick into one, as petrel-rpc does by itself. */
export function corkEachTick(socket: Socket): Socket {
  const write = socket.write.bind(socket);
  const uncork = (): void => socket.uncork();
  socket.write = (...args: unknown[]): boolean => {
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(uncork);
    }
    return write(...(args as [Uint8Array]));
  };
  return socket;
}

/** Node 20 has no `WebSocket` of its own, and some peers look for the global. */
export function installWebSocket(): void {
  Object.assign(globalThis, { WebSocket });
}

/** For the peers whose JSON has no bytes. */
export function toBase64(data: Uint8Array): string {
  return Buffer.from(data.buffer, data.byteOffset, data.length).toString("base64");
}
