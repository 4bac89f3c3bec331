// Requests to node:http and node:http2, whose objects for a request and a response are nearly alike.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest } from "node:http2";
import type { Socket } from "node:net";
import type { HeaderMap, HttpRequest, ServerHttpStream } from "../../contracts.js";
import { deferred } from "../../support/deferred.js";
import { Timer } from "../../support/timer.js";
import { headerMap } from "../header-map.js";
import { readNodeBody } from "./node-body.js";
import { splitRepeated } from "./repeated-headers.js";

/** Closing on a caller who is still sending would destroy the refusal, so the rest is discarded for this long. */
const LINGER_MS = 2_000;

export interface NodeStreamOptions {
  /** What a framework's body parser made of the body, if one has read it. */
  readonly parsed: unknown;
  /** How long a caller may leave its response unread. A slow one may take as long as it needs. */
  readonly stallMs: number;
  /** Whether the socket is to close after this response. */
  isLast(): boolean;
}

export function nodeServerStream(
  request: IncomingMessage,
  response: ServerResponse,
  options: NodeStreamOptions,
): ServerHttpStream {
  return new (request.httpVersionMajor === 2 ? Http2Stream : Http1Stream)(request, response, options);
}

/** A request may name a whole URL, as it would to a proxy. */
export function pathOf({ url = "" }: IncomingMessage): string {
  return url.replace(/^https?:\/\/[^/?]*|\?.*/gi, "") || "/";
}

abstract class NodeStream implements ServerHttpStream {
  readonly request: HttpRequest;
  readonly responseHeaders: HeaderMap = headerMap();
  protected readonly incoming: IncomingMessage;
  protected readonly outgoing: ServerResponse;
  protected readonly options: NodeStreamOptions;
  readonly #closed = deferred<boolean>();
  /** `taken` is by someone else, such as a framework's own timeout. */
  #response: "unsent" | "begun" | "finished" | "taken" | "closed" = "unsent";
  #status = 200;
  #drained: Promise<unknown> | undefined;
  #wake: (() => void) | undefined;

  constructor(incoming: IncomingMessage, outgoing: ServerResponse, options: NodeStreamOptions) {
    this.incoming = incoming;
    this.outgoing = outgoing;
    this.options = options;
    this.request = {
      method: incoming.method ?? "",
      path: pathOf(incoming),
      headers: headerMap(incoming.headers),
      isDecoded: incoming.readableEnded || (options.parsed !== undefined && incoming.readableDidRead !== false),
    };
    outgoing.once("close", () => this.markClosed());
  }

  get closed(): Promise<boolean> {
    return this.#closed.promise;
  }

  async read(take: (chunk: Uint8Array) => void): Promise<HeaderMap> {
    if (!this.request.isDecoded) return readNodeBody(this.incoming, take, this.closed);
    take(bytesOf(this.options.parsed));
    return headerMap();
  }

  pause(): void {
    this.incoming.pause();
  }

  resume(): void {
    this.incoming.resume();
  }

  respond(status: number): void {
    this.#status = status;
  }

  write(chunk: Uint8Array): Promise<unknown> | undefined {
    if (!this.#begin() || this.outgoing.write(chunk)) return undefined;
    this.#drained ??= this.#waitForRoom();
    return this.#drained;
  }

  finish(lastChunk: Uint8Array | undefined, trailers: HeaderMap | undefined): void {
    const { incoming, outgoing } = this;
    if (lastChunk !== undefined && trailers === undefined && this.#response === "unsent")
      this.responseHeaders["content-length"] = `${lastChunk.length}`;
    if (!this.#begin()) return;
    this.#response = "finished";
    if (trailers !== undefined) {
      if (!outgoing.headersSent) outgoing.writeHead(this.#status);
      outgoing.addTrailers(splitRepeated(trailers));
    }
    if (lastChunk === undefined) outgoing.end();
    else outgoing.end(lastChunk);
    if (outgoing.writableLength > 0) this.#watchForStall();
    if (incoming.complete) return;
    incoming.resume();
    this.stopUpload();
  }

  reset(): void {
    if (this.#response !== "closed" && !this.outgoing.writableFinished) this.cut();
    this.markClosed();
  }

  protected markClosed(): void {
    this.#closed.resolve(this.isWhole());
    this.#response = "closed";
    this.#wake?.();
  }

  /** Whether the response was finished before the stream closed. */
  protected isWhole(): boolean {
    return this.outgoing.writableEnded;
  }

  /** Destroys what carries the stream. */
  protected abstract cut(): void;
  /** The response is finished, and the caller is still sending. */
  protected abstract stopUpload(): void;

  protected writeHead(status: number, headers: Record<string, string | string[]>): void {
    this.outgoing.writeHead(status, headers);
  }

  /** Sends the head unless it has gone, and returns whether the body is open for writing. */
  #begin(): boolean {
    if (this.#response === "unsent") {
      const { outgoing, responseHeaders } = this;
      this.#response = outgoing.headersSent ? "taken" : "begun";
      // A challenge that the application's middleware has set says more than ours.
      if (outgoing.hasHeader("www-authenticate") && this.#status === 401) delete responseHeaders["www-authenticate"];
      // Its cookies stay too.
      if ("set-cookie" in responseHeaders) {
        responseHeaders["set-cookie"] = [outgoing.getHeader("set-cookie") ?? [], responseHeaders["set-cookie"]]
          .flat()
          .join("\n");
      }
      if (this.#response === "begun") this.writeHead(this.#status, splitRepeated(responseHeaders));
    }
    return this.#response === "begun";
  }

  async #waitForRoom(): Promise<void> {
    const timer = new Timer(this.options.stallMs, () => this.reset());
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      this.outgoing.once("drain", resolve);
    });
    timer.cancel();
    this.#drained = undefined;
  }

  /** Unlike a timer of ours, Node's sees the progress of one large write. */
  #watchForStall(): void {
    this.outgoing.setTimeout(Math.min(this.options.stallMs, 2 ** 31 - 1), () => this.cut());
  }
}

class Http1Stream extends NodeStream {
  readonly #socket: Socket = this.incoming.socket;

  constructor(incoming: IncomingMessage, outgoing: ServerResponse, options: NodeStreamOptions) {
    super(incoming, outgoing, options);
    if (outgoing.destroyed || this.#socket.destroyed) this.markClosed();
    // A request that waits behind another on its socket has a response that never closes.
    else if (outgoing.socket === null) this.closed.then(onSocketClose(this.#socket, () => this.markClosed()));
  }

  protected override writeHead(status: number, headers: Record<string, string | string[]>): void {
    if (this.options.isLast()) this.outgoing.setHeader("connection", "close");
    super.writeHead(status, headers);
  }

  protected cut(): void {
    this.#socket.destroy();
  }

  protected stopUpload(): void {
    const { incoming } = this;
    const timer = new Timer(LINGER_MS, () => incoming.complete || this.cut());
    const forget = onSocketClose(this.#socket, () => timer.cancel());
    incoming.once("end", () => {
      timer.cancel();
      forget();
    });
  }
}

class Http2Stream extends NodeStream {
  readonly #stream = (this.incoming as unknown as Http2ServerRequest).stream;

  constructor(incoming: IncomingMessage, outgoing: ServerResponse, options: NodeStreamOptions) {
    super(incoming, outgoing, options);
    if (this.#stream.destroyed) this.markClosed();
  }

  /** Node ends the response of a stream that was reset, so that says nothing here. */
  protected override isWhole(): boolean {
    return !this.#stream.aborted && super.isWhole();
  }

  /** Left to Node, the head of an empty response also ends the stream, as gRPC wants of an early error. */
  protected override writeHead(status: number, headers: Record<string, string | string[]>): void {
    this.outgoing.statusCode = status;
    for (const [name, value] of Object.entries(headers)) this.outgoing.setHeader(name, value);
  }

  protected cut(): void {
    this.#stream.destroy(new Error("The stream was reset"));
  }

  protected stopUpload(): void {
    const timer = new Timer(LINGER_MS, () => this.#stream.close());
    this.#stream.once("close", () => timer.cancel());
  }
}

/** Those who wait for each socket to close. They share one listener, since there may be any number of them. */
const waiting = new WeakMap<Socket, Set<() => void>>();

/** Gives the way to stop waiting. */
function onSocketClose(socket: Socket, listener: () => void): () => void {
  const listeners = waiting.get(socket) ?? new Set();
  if (!waiting.has(socket)) {
    waiting.set(socket, listeners);
    socket.once("close", () => {
      for (const one of listeners) one();
    });
  }
  listeners.add(listener);
  return () => void listeners.delete(listener);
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
