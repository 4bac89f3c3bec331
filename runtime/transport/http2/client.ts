import { type ClientHttp2Session, type ClientHttp2Stream, connect } from "node:http2";
import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import type { ClientHttpStream, DialPort, HeaderMap, HttpClient, HttpResponse, Transport } from "../../contracts.js";
import { deferred, ignore } from "../../support/deferred.js";
import { now, Timer } from "../../support/timer.js";
import { type NetworkAddress, requestTarget } from "../address.js";
import { couldNotConnect, openSocket, type SocketOptions, verifiedCertificate } from "../dial-socket.js";
import { splitRepeated } from "../http/repeated-headers.js";
import { REFUSED_STREAM, StreamReset } from "../http/stream-reset.js";
import { neverBlocking } from "./never-blocking.js";
import { openWindow, pingWhenQuiet, sessionOptions, takeHeaders } from "./session.js";
import { Http2Body } from "./stream.js";

/** A session has 2^30 streams to give. */
const LAST_STREAM_ID = 2 ** 31 - 2 ** 10;
/** How long the server gets to close in its turn. */
const LINGER_MS = 500;
/** A server on nghttp2, as Node's is, takes 1,000 resets and 33 more a second, and then fails the whole session. */
const RESET_BURST = 500;
const RESETS_PER_MS = 30 / 1000;

export interface Http2Settings extends SocketOptions {
  /** What TLS offers, best first. */
  readonly versions: readonly string[];
  readonly pingIntervalMs: number;
  /** The session takes no more streams. Those that are open go on. */
  onGoaway(reason: string): void;
}

/** What the streams of a session share. */
interface Shared {
  streams: number;
  /** The server has said that it processes no stream after this one. */
  lastProcessed: number;
  beforeReset(): void;
}

/** One HTTP/2 session, which is one link. */
export class Http2Client implements HttpClient, Transport {
  readonly isPage = false;
  readonly #port: DialPort;
  readonly #address: NetworkAddress;
  readonly #settings: Http2Settings;
  readonly #socket: Socket;
  readonly #isAtRoot: boolean;
  readonly #session = deferred<ClientHttp2Session | undefined>();
  #open: ClientHttp2Session | undefined;
  readonly #shared: Shared = { streams: 0, lastProcessed: Infinity, beforeReset: () => this.#countReset() };
  #recentResets = 0;
  #lastResetAt = 0;

  constructor(port: DialPort, address: NetworkAddress, settings: Http2Settings, ip: string | undefined) {
    this.#port = port;
    this.#address = address;
    this.#settings = settings;
    this.#isAtRoot = requestTarget(address, "") === "/";
    const tls = { ALPNProtocols: [...settings.versions], ...settings.tls };
    this.#socket = openSocket(port, address, { ...settings, tls }, ip).on("error", ignore);
  }

  /** Resolves with whether the server speaks HTTP/2, and rejects if it says nothing at all. */
  async connect(): Promise<boolean> {
    const socket = this.#socket;
    const { encrypted } = this.#address;
    let isDeclined = false;
    socket.once(encrypted ? "secureConnect" : "connect", () => {
      if (socket.destroyed) return;
      isDeclined = encrypted && (socket as TLSSocket).alpnProtocol !== "h2" && this.#settings.versions.length > 1;
      if (isDeclined) socket.destroy();
      else this.#startSession();
    });
    socket.once("close", () => this.#session.resolve(undefined));
    this.#open = await this.#session.promise;
    if (this.#open !== undefined) return true;
    const code = (socket.errored as NodeJS.ErrnoException | null)?.code ?? "";
    if (isDeclined || socket.bytesRead > 0 || code.endsWith("NO_APPLICATION_PROTOCOL")) return false;
    throw couldNotConnect(this.#port.peer.address, socket.errored ?? { code: "ECONNRESET" });
  }

  open(path: string, headers: HeaderMap, onSending: () => void): ClientHttpStream {
    const session = this.#open as ClientHttp2Session;
    if (session.closed || session.destroyed) throw new StreamReset(REFUSED_STREAM);
    headers[":method"] = "POST";
    headers[":path"] = this.#isAtRoot ? path : requestTarget(this.#address, path);
    const stream = session.request(splitRepeated(headers));
    onSending();
    if ((stream.id as number) > LAST_STREAM_ID) this.#settings.onGoaway("");
    return new Http2ClientStream(stream, this.#shared);
  }

  keepAlive(needed: boolean): void {
    this.#socket[needed ? "ref" : "unref"]();
  }

  async end(): Promise<void> {
    const socket = this.#socket;
    if (this.#open === undefined || socket.destroyed) return this.destroy();
    const timer = new Timer(LINGER_MS, () => this.destroy(), true);
    const session = this.#open;
    // Later, since this may come from inside the session's `goaway` event, where closing it can crash Deno.
    this.#port.platform.nextTurn(() => session.close());
    await new Promise((resolve) => socket.once("close", resolve));
    timer.cancel();
  }

  destroy(): void {
    this.#open?.destroy();
    this.#socket.destroy();
  }

  /** Moves new calls to another session while that is safe. A server that is closing one counts no more resets. */
  #countReset(): void {
    const session = this.#open as ClientHttp2Session;
    const at = now();
    this.#recentResets = Math.max(0, this.#recentResets - (at - this.#lastResetAt) * RESETS_PER_MS) + 1;
    this.#lastResetAt = at;
    if (this.#recentResets < RESET_BURST || session.closed) return;
    session.close();
    // Later, since a call is in the middle of ending.
    queueMicrotask(() => this.#settings.onGoaway(""));
  }

  #startSession(): void {
    const socket = this.#socket;
    const port = this.#port;
    port.peer.certificate = verifiedCertificate(socket);
    const session = connect(this.#address.url.origin, {
      ...sessionOptions(port.limits),
      createConnection: () => neverBlocking(socket),
    });
    session.once("connect", () => session.destroyed || openWindow(session));
    session.on("error", () => socket.destroy());
    session.on("goaway", (_code, lastStreamId: number, data?: Buffer) => {
      this.#shared.lastProcessed = lastStreamId;
      this.#settings.onGoaway(data?.toString("latin1") ?? "");
    });
    session.once("remoteSettings", () => {
      this.#watch(session);
      this.#session.resolve(session);
    });
  }

  #watch(session: ClientHttp2Session): void {
    const port = this.#port;
    const { address } = port.peer;
    const { heartbeatTimeoutMs: timeoutMs } = port.limits;
    const { pingIntervalMs: intervalMs, onGoaway } = this.#settings;
    const silence = `${address} did not answer a heartbeat within heartbeatTimeoutMs (${timeoutMs} ms)`;
    const hasStreams = (): boolean => this.#shared.streams > 0;
    pingWhenQuiet(session, this.#socket, { intervalMs, timeoutMs, hasStreams, onSilence: () => port.lose(silence) });
    // Each stream ends its own call, since only it knows how far that got.
    session.once("close", () => onGoaway(""));
  }
}

class Http2ClientStream extends Http2Body<ClientHttp2Stream> implements ClientHttpStream {
  readonly #response = deferred<HttpResponse>();
  readonly #shared: Shared;
  // A stream that has closed forgets both.
  readonly #id = this.stream.id as number;
  readonly #session = this.stream.session as ClientHttp2Session;
  #hasResponse = false;
  #hasSeenEnd = false;

  constructor(stream: ClientHttp2Stream, shared: Shared) {
    super(stream);
    this.#shared = shared;
    shared.streams++;
    // Node ends a body alike for `END_STREAM` and for a reset with `NO_ERROR`. Only the reset closes the stream first.
    const { push } = stream;
    stream.push = (chunk) => {
      if (chunk === null && !stream.closed) this.#hasSeenEnd = true;
      return push.call(stream, chunk);
    };
    stream.on("response", (head) => {
      this.#hasResponse = true;
      this.#response.resolve({ status: head[":status"] as number, headers: takeHeaders(head), isDecoded: false });
    });
  }

  get response(): Promise<HttpResponse> {
    return this.#response.promise;
  }

  finish(lastChunk: Uint8Array | undefined): void {
    if (this.stream.writable) this.stream.end(lastChunk);
  }

  override reset(): void {
    if (!this.stream.closed && !this.stream.destroyed) this.#shared.beforeReset();
    super.reset();
  }

  protected onClose(): void {
    this.#shared.streams--;
    if (this.#hasResponse) return;
    this.#response.promise.catch(ignore);
    this.#response.reject(this.cutError());
  }

  protected get wasCut(): boolean {
    return !this.#hasSeenEnd;
  }

  protected cutError(): Error {
    const { rstCode, errored } = this.stream;
    const isRefused = rstCode === REFUSED_STREAM || this.#id > this.#shared.lastProcessed;
    if (isRefused && !this.#hasResponse) return new StreamReset(REFUSED_STREAM);
    // The streams of a session that was lost have the code of a cancel too.
    if (isRefused || this.#session.destroyed) return errored ?? new Error("the connection was closed");
    return new StreamReset(rstCode);
  }
}
