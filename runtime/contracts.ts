// All that the core, the wires and the transports know of one another. docs/architecture.md says how to add a wire.
import type { Codec } from "./codec/codec.js";
import type { Metadata } from "./codec/metadata.js";
import type { RpcError } from "./errors/rpc-error.js";
import type { Heartbeat, PeerCertificate } from "./model/call.js";
import type { Limits } from "./model/limits.js";
import type { DeclaredStatus, Method, MethodKind, Service } from "./model/method.js";
import type { Logger } from "./support/log.js";

export { streamsRequests, streamsResponses } from "./model/method.js";
export type { DeclaredStatus, Limits, Method, MethodKind, PeerCertificate, Service };

// Protocols

/** What a name in the registry stands for. It runs over a channel of bytes, over HTTP, or over both. */
export interface Protocol {
  /** As errors show it. */
  readonly name: string;
  /** The options that it heeds. One that makes a promise, such as `hmacKey`, is refused unless it is here. */
  readonly options: readonly string[];
  readonly channel: Roles<StartOnChannel, StartOnChannel> | undefined;
  readonly http: Roles<StartOnHttp, HttpService> | undefined;
}

/** Both throw a `TypeError` for options that do not fit. A protocol may lack either, as all do `accept` in a page. */
export interface Roles<Dialer, Acceptor> {
  /** Called once for each server that a client knows of, so what it gives may remember things about that server. */
  readonly dial: ((options: WireOptions) => Dialer) | undefined;
  /** Called once for each listener or handler. */
  readonly accept: ((options: WireOptions) => Acceptor) | undefined;
}

/** What the user gave to `new Server` or `connect`, as the registry has checked it. */
export type WireOptions = Readonly<Record<string, unknown>>;

/** Runs for each new link. It calls the link's `open` at once, or else its `handshake` now and `open` later. */
export type StartOnChannel = (link: LinkPort, channel: Channel) => void;

/** Runs for each new link, which stands for one server, and calls its `open`. */
export type StartOnHttp = (link: LinkPort, client: HttpClient) => void;

/** The serving end of a protocol on HTTP. */
export interface HttpService {
  /** Tells a caller whose content type nobody accepts what to send. */
  readonly usage: string;
  /** Whether a request's path names its method. A port then serves the paths below its own, and HTTP/2. */
  readonly routesByPath: boolean;
  accepts(contentType: string): boolean;
  /** Answers, in the protocol's own form, a request that HTTP's rules turn away. */
  refuse(stream: ServerHttpStream, status: number, message: string): void;
  /** Runs for each request, which is a link of its own, and calls the link's `open`. */
  serve(link: LinkPort, stream: ServerHttpStream): void;
}

// Wires

/** What speaks on a link until it has a wire. */
export interface Handshake {
  /** Gives a better cause for a link that was lost or timed out, or else the same one. */
  explain(cause: RpcError): RpcError;
  /** The link is ending. No cause means in good order. */
  finish(cause: RpcError | undefined): void;
}

/** What a wire can carry. The core refuses the rest as `Unsupported`, before the wire sees it. */
export interface WireTraits {
  /** As errors show it. */
  readonly name: string;
  /** The kinds of call that this end can make. */
  readonly kinds: readonly MethodKind[];
  readonly metadata: boolean;
  /** Whether `drain` tells the peer to send no more. If not, the core answers later calls with `Unavailable`. */
  readonly closeNotice: boolean;
  /** Whether a request may reach a `notify` method, and a notification an `rpc` method. */
  readonly mixesNotifications: boolean;
  /** Whether an answer can overtake a large one. If not, no handler starts while the channel is backed up. */
  readonly interleaves: boolean;
}

/** Turns bytes into calls and back, for one link. */
export interface Wire {
  readonly traits: WireTraits;
  readonly format: PayloadFormat;
  /** `onConnect` has finished. Calls may be passed to the link before this, and then wait. */
  start(): void;
  /** Takes a call, and sends it now or later. An `RpcError` thrown fails that call. */
  send(call: OutgoingPort): void;
  /** This end will run no new calls. The link ends by itself once the open ones have. */
  drain(): void;
  /** Gives a better cause for a link that was lost, or else the same one. */
  explain(cause: RpcError): RpcError;
  /**
   * The link is ending: write what is pending and stop all timers. This is the only chance to tell the peer the cause,
   * such as the `Busy` of a full server, which comes from inside `open`. The core then ends the calls that are open.
   */
  finish(cause: RpcError | undefined): void;
}

/** How a wire writes values. The core passes a `Payload` along without looking inside. */
export interface PayloadFormat<Payload = unknown> {
  /** No codec means no value. Throws `Invalid`, or `TooLarge` where the peer's limit is known. */
  encode(codec: Codec | undefined, value: unknown): Payload;
  /**
   * Throws `Invalid`. It must also read what `encode` gives, since a retry may go on another wire. A lone request that
   * has arrived comes with its method.
   */
  decode(codec: Codec | undefined, payload: Payload, requestOf?: Method): unknown;
  /** Reads a reply whose status is neither `Ok` nor declared by the method. */
  decodeFailure(status: number, payload: Payload, methodName: string): RpcError;
}

// Links

/** What is known of the other end. Users see it as their `Link`. */
export interface Peer {
  address: string;
  certificate: PeerCertificate | undefined;
  keyName: string | undefined;
  heartbeat: Heartbeat | undefined;
  /** Resolves when the link has ended and its transport has closed. */
  readonly closed: Promise<unknown>;
}

/** What a transport may ask of whatever it carries. */
export interface TransportPort {
  readonly peer: Peer;
  readonly limits: Limits;
  readonly platform: Platform;
  readonly account: Account;
  readonly ended: boolean;
  log(level: keyof Logger, message: string, fields?: object): void;
  /** Ends the link because its transport has failed or fallen silent. Calls that were sent may have run. */
  lose(message: string, cause?: unknown): void;
  /** Ends the link now, and with it every call that is still open. No cause means in good order. */
  end(cause: RpcError | undefined): void;
}

/** What a transport that is being dialled may ask too. */
export interface DialPort extends TransportPort {
  /** Whether a call is waiting for this link, or is on it. */
  readonly isNeeded: boolean;
  attach(transport: Transport): void;
}

/** What a wire may ask of its link. Each method is safe to call from inside any call that the core makes to the wire. */
export interface LinkPort extends TransportPort {
  readonly isServer: boolean;
  /** All that this end serves, for a wire whose paths are not the methods' names. */
  readonly services: readonly Service<unknown>[];
  /** What this end serves under a name. */
  methodNamed(name: string): Method | undefined;
  /** Until this is called again with `isTimed`, a peer may stay silent for longer than `connectTimeoutMs`. */
  handshake(handshake: Handshake, isTimed: boolean): void;
  /** Puts a wire in charge, and runs `onConnect`. A server that has no room ends the link instead. */
  open(wire: Wire): void;
  /** A call has arrived. It may be answered before this returns. */
  receive<Payload>(head: CallHead, payload: Payload, exchange: CalleeExchange<Payload>): IncomingPort;
  /** While set, a link that is closing waits. It is for work that no open call stands for, such as half a frame. */
  setBusy(isBusy: boolean): void;
  /** The peer takes no new calls, so a client looks for another link. Open calls go on. */
  retire(cause: RpcError | undefined): void;
  /** Takes no new calls either way, and ends when the open ones have, however long they take. */
  drain(): void;
  /** The peer will send no more, but may still read. Its calls' signals fire, their answers are sent, and the link ends. */
  halfClose(): void;
}

/**
 * Counts what one link holds against the limits of its server. The core counts calls, their requests and their stream
 * items. A wire counts only its own buffers, which `ReadLoop` and `WriteQueue` do for it.
 */
export interface Account {
  /** Bytes that wait for the peer to read them. */
  readonly unsentBytes: number;
  /** The calls that this end is serving, on all its links. */
  readonly totalCalls: number;
  hold(use: BufferUse, bytes: number): void;
  release(use: BufferUse, bytes: number): void;
  /** Gives the refusal to answer with, or nothing if there is room. `bytes` are taken as if a call held them too. */
  admit(what: Admission, bytes?: number): RpcError | undefined;
  /** Gives back all that is held, and counts no more. The core calls it when the transport has closed. */
  close(): void;
}

/** `unsent` bytes wait for the peer to read them. `buffered` ones wait for anything else, such as their other half. */
export type BufferUse = "buffered" | "unsent";

/**
 * The link itself, a new call, or going on with the bytes that are held. The last is `request` where one call can be
 * refused, and `frame` where only the whole link can, which is therefore put off for longer.
 */
export type Admission = "connection" | "call" | "request" | "frame";

// Calls

/** A call that this end makes, as its wire sees it. */
export interface OutgoingPort {
  readonly method: Method;
  /** The same for the calls of one `batch`. */
  readonly batch: object | undefined;
  /** For the peer's `CallHead.timeoutMs`. It may have a fraction. The core watches the deadline at both ends. */
  readonly timeLeftMs: number | undefined;
  /** A copy, or nothing if there is none. */
  readonly metadataToSend: Metadata | undefined;
  /** Whether anybody would see what `receiveMetadata` is given. */
  readonly wantsMetadata: boolean;
  /** Whether there can be no further attempt. */
  readonly isOver: boolean;
  /** How many attempts have failed. */
  readonly attempts: number;
  /** Joins the call to the wire's exchange, and gives the request in the wire's format. */
  attach<Payload>(exchange: CallerExchange, format: PayloadFormat<Payload>): Payload;
  /** Comes before the first byte leaves. From here on the call may have run. */
  sending(): void;
  /** All of the request has left. That completes a notification, and starts a stream of requests. */
  written(): void;
  /** The stream of requests may have room again. */
  resume(): void;
  /** The peer has taken part of the stream of requests, so the call cannot begin again. */
  commit(): void;
  receiveItem(payload: Uint8Array): void;
  receiveMetadata(metadata: Metadata, isTrailing?: boolean): void;
  /** Ends the call, and its stream of responses if it has one. After `Busy` or `Unavailable` it may be sent again. */
  receiveReply(status: number, payload: unknown): void;
  /** Ends this attempt, and the call too unless it may be tried again. */
  failAttempt(failure: AttemptFailure, error: RpcError): void;
  /** Ends the call, and cancels its exchange. */
  fail(error: RpcError): void;
}

/**
 * How far an attempt got: it never left this process, the peer turned it away as it closed, the peer answered `Busy`
 * or `Unavailable`, its socket was lost after it had been sent, or a proxy answered that it had lost it.
 * Only in the last two cases may the call have run.
 */
export type AttemptFailure = "unsent" | "refused" | "shed" | "lost" | "bounced";

/** A wire's side of one call that this end makes. */
export interface CallerExchange {
  readonly flow: RequestFlow | undefined;
  /** The caller has stopped waiting, by its signal or its deadline. It does not come when the link ends. */
  cancel(reason: RpcError): void;
}

/** What a wire read of a call, besides its payload. */
export interface CallHead {
  readonly name: string;
  readonly kind: MethodKind;
  /** Calls may share one, since each gets a copy. It is read only when it is needed, so it may be a getter. */
  readonly metadata: Metadata | undefined;
  readonly timeoutMs: number | undefined;
  /** The bytes that the request takes in memory, which count for as long as the call does. */
  readonly size: number;
  /** Answers the call in place of its handler. */
  readonly refusal: RpcError | undefined;
}

/** A call that this end serves, as its wire sees it. */
export interface IncomingPort {
  receiveItem(payload: Uint8Array): void;
  endItems(): void;
  /** The stream of responses may have room again. */
  resume(): void;
  /** Ends the call, and fires its handler's signal. Its exchange still gets a `fail`, unless it has been answered. */
  abort(reason: RpcError): void;
  /** Ends the call only if it has not started, so that the refusal may promise that it did not run. */
  shed(refusal: RpcError): void;
}

/** A wire's side of one call that this end serves. Exactly one of `reply` and `fail` is called, even after the link's end. */
export interface CalleeExchange<Payload = unknown> {
  readonly flow: StreamFlow | undefined;
  /** Gives a request that has to wait in a form that keeps no more memory alive than its `size`, as `unpinned` does. */
  compact(payload: Payload): Payload;
  /** A wire that has no place for it drops it, and one that has no trailers sends those like the rest. */
  sendMetadata(metadata: Metadata, isTrailing: boolean): void;
  /** Answers with `Ok`, a status that the method has `declared`, or whatever an untyped handler chose. `message` is the thrown status's. */
  reply(status: number, payload: Payload, declared: DeclaredStatus | undefined, message?: string): void;
  /** Answers with a system error. Its `cause` must not be sent. */
  fail(error: RpcError): void;
}

/** The flow control of one call's streams. Only a wire that can stream has it. */
export interface StreamFlow {
  /** Whether an item may be sent now. After a no, the wire calls the call's `resume` when it is worth asking again. */
  ready(): boolean;
  sendItem(payload: Uint8Array): void;
  /** The application has taken an item of this size, so the peer may send another. */
  consumed(size: number): void;
}

export interface RequestFlow extends StreamFlow {
  endItems(): void;
}

// Transports

/** What a link needs of whatever carries it. */
export interface Transport {
  /** Whether this alone keeps the process alive. It does at first. */
  keepAlive(needed: boolean): void;
  /** Delivers what has been written, then closes. Never rejects, and settles at the latest on `destroy`. */
  end(): Promise<unknown>;
  destroy(): void;
}

/** A transport that moves an ordered stream of bytes, and knows nothing of what they mean. */
export interface Channel extends Transport {
  /** Set where each `data` is one whole message. A wire that sets `asText` gets one text message for each piece. */
  readonly messages: { asText: boolean } | undefined;
  /** Over TLS, the size of the records that a write is cut into. Otherwise `Infinity`. */
  readonly recordSize: number;
  /** Set while the system has its own copy of all that was written, so that those bytes may be written to again. */
  readonly isFlushed?: boolean;
  /** The receiver is never called from inside another method of the channel. */
  start(receiver: Receiver): void;
  /** Writes the pieces as one. Returns false when the channel is backed up. */
  write(pieces: readonly Uint8Array[]): boolean;
  pause(): void;
  resume(): void;
}

export interface Receiver {
  /** The bytes are never written to again. */
  data(bytes: Uint8Array): void;
  /** The channel has room again after a `write` that returned false. */
  drain(): void;
  /** The peer will send no more, though it may still be reading. */
  end(): void;
  close(error: Error | undefined): void;
}

/** By name in lower case. */
export type HeaderMap = Record<string, string>;

export interface HttpHead {
  readonly headers: HeaderMap;
  /** Set where a framework or `fetch` has already undone the body's `Content-Encoding`. */
  readonly isDecoded: boolean;
}

export interface HttpRequest extends HttpHead {
  readonly method: string;
  /** Without its query. */
  readonly path: string;
}

export interface HttpResponse extends HttpHead {
  readonly status: number;
}

/** One request and its response, from either end, on HTTP/1.1, HTTP/2 or fetch. */
export interface HttpStream {
  /**
   * Passes on each chunk of the peer's body, and resolves with its trailers. Rejects if the stream is cut, and with
   * whatever `take` throws, which leaves a request open for its answer.
   */
  read(take: (chunk: Uint8Array) => void): Promise<HeaderMap>;
  pause(): void;
  resume(): void;
  /** Gives a promise when the stream is backed up, which resolves when it has room again or has closed. */
  write(chunk: Uint8Array): Promise<unknown> | undefined;
  /** Ends this end's body. One that is given whole here gets a `Content-Length`. fetch drops the trailers. */
  finish(lastChunk: Uint8Array | undefined, trailers: HeaderMap | undefined): void;
  /** Cuts the stream, in a way that the peer cannot take for its end. */
  reset(): void;
}

export interface ServerHttpStream extends HttpStream {
  readonly request: HttpRequest;
  /** To be filled before `respond`. */
  readonly responseHeaders: HeaderMap;
  /** Resolves when the response has left or the caller has gone, with whether it had been finished. */
  readonly closed: Promise<boolean>;
  /** Comes before `write` and `finish`, the first of which sends the head. */
  respond(status: number): void;
}

export interface ClientHttpStream extends HttpStream {
  /** To be awaited before `read`. Rejects with the platform's own error, or on HTTP/2 with a `StreamReset`. */
  readonly response: Promise<HttpResponse>;
}

/** Posts to one server. */
export interface HttpClient {
  /** A page sends no header that it need not, since a server of another origin would have to allow it. */
  readonly isPage: boolean;
  /** Set for `fetch`, which sends all of a request before it reads any of the response. */
  readonly isHalfDuplex?: boolean;
  /** Set where the server is known to be on this machine. */
  readonly isLoopback?: boolean;
  /** Takes `headers` over. `path` goes after the address's own. `onSending` comes when the server may first have seen any of the request. */
  open(path: string, headers: HeaderMap, onSending: () => void): ClientHttpStream;
}

// Platforms

/** Runs a function in the async context that was current when this was made. */
export type InContext = (run: () => void) => void;

/** What differs between Node and a browser above the transports. None of it heeds a test's fake clock. */
export interface Platform {
  /** Absent where `fetch` does all that can be done. */
  readonly gzip: Gzip | undefined;
  captureContext(): InContext;
  /** Runs a function once the promise callbacks that are due have all run, and if it can before the next I/O. */
  afterMicrotasks(run: () => void): void;
  /** Runs a function once timers and I/O have had their turn. */
  nextTurn(run: () => void): void;
}

export interface Gzip {
  /** Gives nothing where the bytes are better sent as they are, unless it is forced. */
  compress(bytes: Uint8Array, isForced?: boolean): Promise<Uint8Array | undefined>;
  /** Resolves with whether the bytes were gzip. Stops with whatever `take` throws. */
  decompress(bytes: Uint8Array, take: (chunk: Uint8Array) => void): Promise<boolean>;
}
