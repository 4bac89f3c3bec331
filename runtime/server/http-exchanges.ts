// The two shapes in which a server hands over an HTTP request.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { type Deferred, deferred, ignore, soon } from "../support/deferred.js";
import { Timer } from "../support/timer.js";
import { formatAddress } from "../transport/address.js";
import { verifiedCertificate } from "../transport/dial-socket.js";
import { nodeBody, webBody } from "../transport/http/body.js";
import { headerMap } from "../transport/http/headers.js";
import type { HttpExchange } from "../wire/jsonrpc/http-callee.js";
import type { Host } from "./host.js";

/** Closing on a caller who is still sending would destroy the refusal, so the rest is discarded for this long. */
const LINGER_MS = 2_000;

/** `parsed` is what a framework's body parser made of the body, if one has read it. */
export function nodeExchange(
  host: Host,
  request: IncomingMessage,
  response: ServerResponse,
  parsed: unknown,
): HttpExchange {
  const { socket } = request;
  const isDecoded = request.readableEnded || (parsed !== undefined && request.readableDidRead !== false);
  const scheme = "encrypted" in socket ? "https" : "http";
  const address = formatAddress(scheme, socket.remoteAddress ?? "", socket.remotePort ?? 0);
  const closed = deferred();
  if (response.destroyed || socket.destroyed) closed.resolve();
  response.once("close", closed.resolve);
  // A request that waits behind another on its socket has a response that never closes.
  if (response.socket === null) closeWithSocket(socket, closed);
  return {
    method: request.method ?? "",
    headers: headerMap(Object.entries(request.headers)),
    arrival: { address, certificate: verifiedCertificate(socket) },
    isDecoded,
    body: isDecoded ? async (take): Promise<void> => take(bytesOf(parsed)) : nodeBody(request),
    respond(status, headers, body) {
      // A framework's own timeout may have answered.
      if (response.headersSent) return;
      if (host.closing) response.setHeader("connection", "close");
      if (body !== undefined) response.setHeader("content-length", body.length);
      // A challenge that the application's middleware has set says more than ours.
      if (status === 401 && response.hasHeader("www-authenticate")) delete headers["www-authenticate"];
      response.writeHead(status, headers).end(body);
      // A slow reader may take as long as it needs, but one that has stopped must not keep its response in memory.
      const stallMs = Math.min(host.endpoint.limits.frameTimeoutMs, 2 ** 31 - 1);
      if (response.writableLength > 0) response.setTimeout(stallMs, () => socket.destroy());
      if (request.complete) return;
      request.resume();
      new Timer(LINGER_MS, () => request.complete || socket.destroy());
    },
    onDrop: (listener) => void closed.promise.then(() => response.writableEnded || listener()),
    keepAlive: ignore,
    end: () => closed.promise,
    destroy() {
      if (!response.writableFinished) response.destroy();
      closed.resolve();
    },
  };
}

/** The exchanges that wait on each socket. They share one listener, since there may be any number of them. */
const queued = new WeakMap<Socket, Set<Deferred<void>>>();

function closeWithSocket(socket: Socket, closed: Deferred<void>): void {
  const waiting = queued.get(socket) ?? new Set();
  if (!queued.has(socket)) {
    queued.set(socket, waiting);
    socket.once("close", () => {
      for (const { resolve } of waiting) resolve();
    });
  }
  waiting.add(closed);
  closed.promise.then(() => waiting.delete(closed));
}

function bytesOf(parsed: unknown): Uint8Array {
  if (parsed instanceof Uint8Array) return parsed;
  try {
    return Buffer.from(typeof parsed === "string" ? parsed : (JSON.stringify(parsed) ?? ""));
  } catch {
    // It is nested too deep even to be written out, and so gets a parse error.
    return new Uint8Array(0);
  }
}

export function fetchExchange(request: Request, resolve: (response: Response) => void): HttpExchange {
  let isAnswered = false;
  return {
    method: request.method,
    headers: headerMap(request.headers),
    arrival: { address: "fetch:" },
    body: webBody(request.body),
    respond(status, headers, body) {
      isAnswered = true;
      resolve(new Response(body ?? null, { status, headers: Object.entries(headers) }));
    },
    onDrop(listener) {
      // The request is kept hold of, since its signal stops following the server's once it has been collected.
      const drop = (): void => void (isAnswered || (request.signal.aborted && listener()));
      if (request.signal.aborted) soon(drop);
      else request.signal.addEventListener("abort", drop, { once: true });
    },
    keepAlive: ignore,
    end: async () => undefined,
    // There is no socket to cut, and to a client this status means that the call may have run.
    destroy: () => resolve(new Response(null, { status: 502 })),
  };
}
