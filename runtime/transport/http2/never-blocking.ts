import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import { ignore } from "../../support/deferred.js";
import { SESSION_WINDOW } from "./session.js";

/**
 * A session of node:http2 reads nothing while a write of its own is waiting, so two of them with large windows can wait
 * for each other for ever. This takes a client's writes at once, as far as any server of ours would allow them.
 */
export function neverBlocking(socket: Socket): Duplex {
  const duplex = new Duplex({
    read: ignore,
    writev(chunks, done) {
      socket.cork();
      for (const { chunk } of chunks) if (socket.writable) socket.write(chunk);
      socket.uncork();
      if (socket.writableLength < 2 * SESSION_WINDOW) done();
      else socket.write("", () => done());
    },
    final(done) {
      socket.end();
      done();
    },
  });
  socket.allowHalfOpen = false;
  socket.setNoDelay(true).on("data", (chunk) => duplex.push(chunk));
  // What has arrived is still read.
  socket.once("close", () => duplex.push(null));
  return duplex.once("end", () => duplex.destroy());
}
