// net/rpc on an HTTP port: a `CONNECT` and its answer, after which the socket carries gob.
// node:http cannot serve this, since it refuses the bare line feeds that Go sends.
import { encodeUtf8 } from "../../codec/utf8.js";
import type { Channel, Handshake, LinkPort } from "../../contracts.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { type FrameConsumer, ReadLoop } from "../../transport/read-loop.js";

const DEFAULT_PATH = "/_goRPC_";
/** Go's client wants these very words. */
const CONNECTED = "200 Connected to Go RPC";
const LONGEST_HEAD = 16 * 1024;

/** Either end of the exchange. `proceed` takes the loop over once it is done. */
export class Tunnel implements Handshake, FrameConsumer {
  readonly #link: LinkPort;
  readonly #channel: Channel;
  readonly #loop: ReadLoop;
  readonly #path: string;
  readonly #proceed: (loop: ReadLoop) => void;
  #head = "";

  constructor(link: LinkPort, channel: Channel, { pathname, search, host }: URL, proceed: (loop: ReadLoop) => void) {
    this.#link = link;
    this.#channel = channel;
    this.#loop = new ReadLoop(link, channel);
    this.#loop.consumer = this;
    this.#path = pathname === "/" ? DEFAULT_PATH : pathname;
    this.#proceed = proceed;
    link.handshake(this, true);
    if (!link.isServer) this.#write(`CONNECT ${this.#path}${search} HTTP/1.0\r\nHost: ${host}\r\n\r\n`);
  }

  get midFrame(): boolean {
    return this.#head !== "";
  }

  get takenBytes(): number {
    return this.#head.length;
  }

  read(): boolean {
    const byte = this.#loop.bytes.take(1)?.[0];
    if (byte === undefined) return false;
    this.#head += String.fromCharCode(byte);
    const isText = (byte >= 0x20 && byte !== 0x7f) || byte === 0x09 || byte === 0x0a || byte === 0x0d;
    if (!isText || this.#head.length > LONGEST_HEAD)
      throw this.#mismatch("does not speak HTTP; for Go's Dial and Accept the address begins with tcp://");
    if (byte !== 0x0a || !/\n\r?\n$/.test(this.#head.slice(-3))) return true;
    const [line = ""] = this.#head.split(/\r?\n/, 1);
    if (this.#link.isServer) this.#answer(line);
    // No call has been sent, so another try is safe.
    else if (/^HTTP\/1\.[01] 503\b/.test(line)) this.#link.lose(`${this.#link.peer.address} takes no connection now`);
    else if (!/^HTTP\/1\.[01] 200\b/.test(line))
      throw this.#mismatch(`answered CONNECT ${this.#path} with ${JSON.stringify(line.slice(0, 100))}`);
    if (!this.#link.ended) this.#proceed(this.#loop);
    return true;
  }

  drained(): void {}

  ended(): void {
    // Probes that only open a socket are no fault.
    if (this.#link.isServer) this.#link.end(undefined);
    else this.#loop.close();
  }

  explain(cause: RpcError): RpcError {
    return cause;
  }

  finish(): void {}

  #answer(line: string): void {
    const [method, path] = line.split(/[ ?]/);
    if (path === "/healthz" && (method === "GET" || method === "HEAD")) {
      this.#write("HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n");
      this.#link.end(undefined);
      return;
    }
    if (method !== "CONNECT" || path !== this.#path) {
      const status = path === this.#path ? "405 Method Not Allowed\r\nAllow: CONNECT" : "404 Not Found";
      this.#write(`HTTP/1.0 ${status}\r\nContent-Length: 0\r\n\r\n`);
      throw this.#mismatch(`did not ask for CONNECT ${this.#path}`);
    }
    const refusal = this.#link.account.admit("connection");
    this.#write(`HTTP/1.0 ${refusal === undefined ? CONNECTED : "503 Service Unavailable"}\r\n\r\n`);
    if (refusal !== undefined) throw refusal;
  }

  #mismatch(what: string): RpcError {
    return new RpcError(Status.ProtocolMismatch, `${this.#link.peer.address} ${what}`);
  }

  #write(text: string): void {
    this.#channel.write([encodeUtf8(text)]);
  }
}
