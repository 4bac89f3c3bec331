import { Agent, type ClientRequest, type IncomingMessage, request } from "node:http";
import type { Socket } from "node:net";
import type { PeerLink } from "../../link/link.js";
import type { Transport } from "../../link/transport.js";
import { ignore } from "../../support/deferred.js";
import { Timer } from "../../support/timer.js";
import type { NetworkAddress } from "../address.js";
import {
  couldNotConnect,
  KEEP_ALIVE_AFTER_MS,
  openSocket,
  type SocketOptions,
  verifiedCertificate,
} from "../dial-socket.js";
import { nodeBody, readBody } from "./body.js";
import { gunzipWithin, gzipIfLarge, isGzip } from "./gzip.js";
import { type HeaderMap, headerMap } from "./headers.js";
import type { HttpAnswer, HttpSender, Posting } from "./sender.js";

/** Less than the five seconds of Node's own server, so that a request seldom meets a socket as the server closes it. */
const IDLE_MS = 4_000;

export interface SenderOptions extends SocketOptions {
  /** Whether to gzip large requests, which not every server can read. */
  readonly compression?: unknown;
}

/** Posts from Node, over sockets of its own, so that it knows a request that never left from one that may have run. */
export class NodeSender implements HttpSender, Transport {
  readonly sendsDeadlines = true;
  readonly #link: PeerLink;
  readonly #address: NetworkAddress;
  readonly #options: SenderOptions;
  readonly #ip: string | undefined;
  readonly #agent: Agent;
  readonly #connected = new WeakSet<Socket>();
  /** The socket that showed the server to be there, until the first request takes it. */
  #first: Socket | undefined;

  constructor(link: PeerLink, address: NetworkAddress, options: SenderOptions, ip: string | undefined) {
    this.#link = link;
    this.#address = address;
    this.#options = options;
    this.#ip = ip;
    const { maxCalls } = link.endpoint.limits;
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
    const socket = this.#open().unref();
    this.#first = socket;
    return new Promise((resolve, reject) => {
      socket.once("close", () => reject(couldNotConnect(this.#link.address, socket.errored)));
      this.#whenConnected(socket, () => {
        this.#link.certificate = verifiedCertificate(socket);
        socket.unref();
        new Timer(IDLE_MS, () => this.#first?.destroy());
        resolve();
      });
    });
  }

  post(text: string, metadata: HeaderMap, onSending: () => void): Posting {
    const { url } = this.#address;
    let outgoing: ClientRequest | undefined;
    let isAborted = false;
    const send = async (): Promise<HttpAnswer> => {
      const plain = Buffer.from(text);
      const packed = this.#options.compression === undefined ? undefined : await gzipIfLarge(plain);
      if (isAborted) throw new Error("The request was aborted");
      const headers = {
        accept: "application/json",
        ...metadata,
        ...(packed && { "content-encoding": "gzip" }),
        host: url.host,
        "content-type": "application/json",
        "accept-encoding": "gzip",
      };
      const posted = request({ agent: this.#agent, method: "POST", path: url.pathname + url.search, headers });
      outgoing = posted;
      return new Promise((resolve, reject) => {
        posted.on("error", reject).on("response", (response) => resolve(this.#read(response)));
        // Node reports neither of those for an answer that switches protocols.
        posted.on("upgrade", (_response, socket) => {
          socket.destroy();
          reject(new Error("the server switched protocols"));
        });
        posted.on("socket", (socket) => this.#whenConnected(socket, onSending));
        posted.end(packed ?? plain);
      });
    };
    const abort = (): void => {
      isAborted = true;
      outgoing?.destroy();
    };
    return { answer: send(), abort };
  }

  /** A socket keeps the process alive just while it has a request. */
  keepAlive(): void {}

  async end(): Promise<void> {
    this.destroy();
  }

  destroy(): void {
    this.#first?.destroy();
    this.#agent.destroy();
  }

  async #read(response: IncomingMessage): Promise<HttpAnswer> {
    const { maxPayload, frameTimeoutMs } = this.#link.endpoint.limits;
    const headers = headerMap(Object.entries(response.headers));
    const stall = (): void => void response.destroy(new Error(`silent for frameTimeoutMs, ${frameTimeoutMs} ms`));
    let timer = new Timer(frameTimeoutMs, stall);
    try {
      const bytes = await readBody(nodeBody(response), headers["content-length"], maxPayload, () => {
        timer.cancel();
        timer = new Timer(frameTimeoutMs, stall);
      });
      const body = isGzip(headers["content-encoding"]) ? await gunzipWithin(bytes, maxPayload) : bytes;
      return { status: response.statusCode as number, headers, body: body ?? bytes };
    } catch (error) {
      response.destroy();
      throw error;
    } finally {
      timer.cancel();
    }
  }

  #takeSocket(): Socket {
    const first = this.#first;
    this.#first = undefined;
    return first?.writable ? first.ref() : this.#open();
  }

  #open(): Socket {
    const { connectTimeoutMs } = this.#link.endpoint.limits;
    const socket = openSocket(this.#link, this.#address, this.#options, this.#ip);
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
