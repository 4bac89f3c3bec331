import { Agent, type ClientRequest, type IncomingMessage, request } from "node:http";
import type { Socket } from "node:net";
import type { ClientHttpStream, DialPort, HeaderMap, HttpClient, HttpResponse, Transport } from "../../contracts.js";
import { ignore } from "../../support/deferred.js";
import { Timer } from "../../support/timer.js";
import { type NetworkAddress, requestTarget } from "../address.js";
import {
  couldNotConnect,
  KEEP_ALIVE_AFTER_MS,
  openSocket,
  type SocketOptions,
  verifiedCertificate,
} from "../dial-socket.js";
import { headerMap } from "../header-map.js";
import { readNodeBody } from "./node-body.js";
import { splitRepeated } from "./repeated-headers.js";

/** Less than the five seconds of Node's own server, so that a request seldom meets a socket as the server closes it. */
const IDLE_MS = 4_000;

/** HTTP/1.1 from Node, over sockets of its own, so that it knows a request that never left from one that may have run. */
export class NodeHttpClient implements HttpClient, Transport {
  readonly isPage = false;
  isLoopback = false;
  readonly #port: DialPort;
  readonly #address: NetworkAddress;
  readonly #options: SocketOptions;
  readonly #ip: string | undefined;
  readonly #agent: Agent;
  readonly #connected = new WeakSet<Socket>();
  /** The socket that showed the server to be there, until the first request takes it. */
  #first: Socket | undefined;
  #firstTimer: Timer | undefined;

  constructor(port: DialPort, address: NetworkAddress, options: SocketOptions, ip: string | undefined) {
    this.#port = port;
    this.#address = address;
    this.#options = options;
    this.#ip = ip;
    const { maxCalls } = port.limits;
    // An agent sets the probing of each socket that it keeps, by default to begin after one second.
    const agent = new Agent({
      keepAlive: true,
      keepAliveMsecs: KEEP_ALIVE_AFTER_MS,
      timeout: IDLE_MS,
      maxSockets: maxCalls,
    });
    this.#agent = Object.assign(agent, { createConnection: () => this.#takeSocket() });
  }

  /** HTTP has no handshake, but a wrong address or certificate should still fail `connect`. */
  connect(): Promise<void> {
    const socket = this.#openSocket().unref();
    this.#first = socket;
    return new Promise((resolve, reject) => {
      socket.once("close", () => reject(couldNotConnect(this.#port.peer.address, socket.errored)));
      this.#whenConnected(socket, () => {
        this.#port.peer.certificate = verifiedCertificate(socket);
        this.isLoopback = /^(127\.|::1$)/.test(socket.remoteAddress ?? "");
        socket.unref();
        this.#firstTimer = new Timer(IDLE_MS, () => this.#first?.destroy());
        resolve();
      });
    });
  }

  open(path: string, headers: HeaderMap, onSending: () => void): ClientHttpStream {
    headers.host = this.#address.url.host;
    const target = requestTarget(this.#address, path);
    const outgoing = request({
      agent: this.#agent,
      method: "POST",
      path: target,
      headers: splitRepeated(headers),
    });
    outgoing.once("socket", (socket) => this.#whenConnected(socket, onSending));
    return new RequestStream(outgoing);
  }

  /** A socket keeps the process alive just while it has a request. */
  keepAlive(): void {}

  async end(): Promise<void> {
    this.destroy();
  }

  destroy(): void {
    this.#firstTimer?.cancel();
    this.#first?.destroy();
    this.#agent.destroy();
  }

  #takeSocket(): Socket {
    const first = this.#first;
    this.#first = undefined;
    return first?.writable ? first.ref() : this.#openSocket();
  }

  #openSocket(): Socket {
    const { connectTimeoutMs } = this.#port.limits;
    const socket = openSocket(this.#port, this.#address, this.#options, this.#ip);
    const timeOut = (): void => void socket.destroy(new Error(`no answer in connectTimeoutMs, ${connectTimeoutMs} ms`));
    const timer = new Timer(connectTimeoutMs, timeOut);
    // An idle socket that the server has closed must leave the pool.
    socket.allowHalfOpen = false;
    socket.setNoDelay(true).on("error", ignore);
    socket.once("close", () => timer.cancel());
    this.#whenConnected(socket, () => {
      timer.cancel();
      this.#connected.add(socket);
    });
    return socket;
  }

  #whenConnected(socket: Socket, run: () => void): void {
    if (this.#connected.has(socket)) run();
    else socket.once(this.#address.encrypted ? "secureConnect" : "connect", () => socket.destroyed || run());
  }
}

class RequestStream implements ClientHttpStream {
  readonly response: Promise<HttpResponse>;
  readonly #outgoing: ClientRequest;
  #incoming: IncomingMessage | undefined;
  #drained: Promise<void> | undefined;

  constructor(outgoing: ClientRequest) {
    this.#outgoing = outgoing;
    this.response = new Promise((resolve, reject) => {
      outgoing.on("error", reject).on("response", (incoming) => {
        this.#incoming = incoming;
        const headers = headerMap(incoming.headers);
        resolve({ status: incoming.statusCode as number, headers, isDecoded: false });
      });
      // Node reports neither of those for an answer that switches protocols.
      outgoing.on("upgrade", (_response, socket) => {
        socket.destroy();
        reject(new Error("the server switched protocols"));
      });
    });
    this.response.catch(ignore);
  }

  async read(take: (chunk: Uint8Array) => void): Promise<HeaderMap> {
    const incoming = this.#incoming as IncomingMessage;
    if (incoming.destroyed) throw incoming.errored ?? new Error("aborted");
    return readNodeBody(incoming, take, undefined);
  }

  pause(): void {
    this.#incoming?.pause();
  }

  resume(): void {
    this.#incoming?.resume();
  }

  write(chunk: Uint8Array): Promise<unknown> | undefined {
    const outgoing = this.#outgoing;
    if (outgoing.destroyed || outgoing.write(chunk)) return undefined;
    this.#drained ??= new Promise((resolve) => {
      const done = (): void => {
        outgoing.off("drain", done).off("close", done);
        this.#drained = undefined;
        resolve();
      };
      outgoing.on("drain", done).on("close", done);
    });
    return this.#drained;
  }

  finish(lastChunk: Uint8Array | undefined, trailers: HeaderMap | undefined): void {
    if (trailers !== undefined) this.#outgoing.addTrailers(trailers);
    this.#outgoing.end(lastChunk);
  }

  reset(): void {
    this.#outgoing.destroy();
  }
}
