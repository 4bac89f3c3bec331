// Misbehaving clients for any wire, made by recording a good one.
import { once } from "node:events";
import { connect as connectSocket, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";

/** A socket to a server of the test's own, which reads nothing and is closed when the test ends. */
export async function deafSocket(address: string): Promise<Socket> {
  const socket = connectSocket(Number(new URL(address).port), "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  return socket;
}

/** Runs a client through a relay, and gives what it wrote on each socket until `run` was done. */
export async function record(address: string, run: (relay: string) => Promise<unknown>): Promise<Buffer[]> {
  const recordings: Buffer[][] = [];
  const url = new URL(address);
  const relay = createServer({ noDelay: true }, async (socket) => {
    const chunks: Buffer[] = [];
    recordings.push(chunks);
    const server = await deafSocket(address);
    socket.on("error", () => {}).on("data", (chunk) => chunks.push(chunk));
    socket.pipe(server.setNoDelay()).pipe(socket);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  url.port = `${relay.address().port}`;
  await run(url.href.replace(/\/$/, ""));
  relay.close();
  return recordings.map((chunks) => Buffer.concat(chunks)).filter(({ length }) => length > 0);
}

/** Writes each recording to a socket of its own, as fast as the server takes it, and reads nothing. */
export async function replay(address: string, recordings: Buffer[]): Promise<Socket[]> {
  const sockets: Socket[] = [];
  for (const bytes of recordings) {
    const socket = await deafSocket(address);
    socket.write(bytes);
    sockets.push(socket);
  }
  return sockets;
}
