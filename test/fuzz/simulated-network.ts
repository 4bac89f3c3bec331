import { EventEmitter } from "node:events";
import net from "node:net";
import type { Duplex } from "node:stream";
import { gunzipSync, gzipSync } from "node:zlib";
import { vi } from "vitest";
import { nodeGzip } from "../../runtime/platform/node-gzip.js";

/** What node:http and the runtime ask of a socket, beyond a stream. */
function asSocket(stream: Duplex) {
  const self = () => stream;
  const destroySoon = () => stream.end(() => stream.destroy());
  const settings = { setNoDelay: self, setKeepAlive: self, setTimeout: self, ref: self, unref: self };
  return Object.assign(stream, settings, { destroySoon, remoteAddress: "127.0.0.1", remotePort: 1 });
}

/** Until mocks are restored, a socket to the one server that listens is a pair of streams from `join`. */
export function simulateNetwork(join: () => [Duplex, Duplex]): void {
  let accept: ((socket: Duplex) => void) | undefined;
  vi.spyOn(net, "createServer").mockImplementation((_options, onSocket) =>
    Object.assign(new EventEmitter(), {
      listen(_place, done) {
        accept = onSocket;
        done();
      },
      address: () => ({ port: 80 }),
      close() {
        accept = undefined;
      },
    }),
  );
  vi.spyOn(net, "connect").mockImplementation(() => {
    const [ours, theirs] = join().map(asSocket);
    setTimeout(() => {
      if (accept === undefined || ours.destroyed) {
        ours.destroy(Object.assign(new Error("connect ECONNREFUSED"), { code: "ECONNREFUSED" }));
        return;
      }
      accept(theirs);
      ours.emit("connect");
    });
    return ours;
  });
  // zlib's threads do not wait for the simulated clock, nor it for them.
  vi.spyOn(nodeGzip, "compress").mockImplementation(async (bytes) =>
    bytes.length > 1400 ? gzipSync(bytes) : undefined,
  );
  vi.spyOn(nodeGzip, "decompress").mockImplementation(async (bytes, take) => {
    take(gunzipSync(bytes));
    return true;
  });
}
