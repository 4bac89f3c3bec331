/// <reference lib="esnext.disposable" preserve="true" />
import type { Metadata } from "../codec/metadata.js";
import type { RpcError, SystemError } from "../errors/rpc-error.js";
import type { Method, MethodKind, Service } from "./method.js";

/** What a sender gives for a stream. A bare string is left out because it would be sent a character at a time. */
export type Items<Item> = AsyncIterable<Item> | (Iterable<Item> & object);

export interface CallOptions {
  /** Cancels the call. A handler's own `call.signal` also passes on its deadline. */
  readonly signal?: AbortSignal | undefined;
  /** Replaces the connection's `timeoutMs`. `Infinity` means no deadline; zero or less has already passed. */
  readonly timeoutMs?: number | undefined;
  readonly metadata?: Metadata | undefined;
  /** Receives what the handler passes to `call.sendMetadata`. `options` comes with trailers alone. */
  readonly onMetadata?: ((metadata: Metadata, options?: MetadataOptions) => void) | undefined;
}

export interface MetadataOptions {
  /** Marks trailers, which come after the last response. On a wire that has none, they are ordinary metadata. */
  readonly trailing?: boolean | undefined;
}

/** A call's promise. It also tells `attempt` which errors the call can end in. */
export interface CallPromise<Response, Declared extends RpcError = never> extends Promise<Response> {
  /** Only carries the type. */
  readonly "~error"?: Declared | SystemError;
}

/** A call's stream of responses. It also tells `attempt` which errors the call can end in. */
export interface CallStream<Item, Declared extends RpcError = never> extends AsyncIterable<Item> {
  /** Only carries the type. */
  readonly "~error"?: Declared | SystemError;
}

/** Yours to fill. Augment this interface to give its members types. */
export interface LinkState {
  [key: string]: unknown;
}

/** Yours to fill. Augment this interface to give its members types. */
export interface CallState {
  [key: string]: unknown;
}

/** What a handler, or a server's interceptor, knows of the call that it serves. */
export interface Call {
  /** The method's name on the wire. */
  readonly name: string;
  readonly kind: MethodKind;
  /** Fires when the caller cancels or disappears, or the deadline passes. */
  readonly signal: AbortSignal;
  /** When the caller stops waiting, on the scale of `Date.now()`. */
  readonly deadline: number | undefined;
  readonly metadata: Record<string, string>;
  /** The request, unless the call has none or a stream of them. It is decoded when first read, which throws `Invalid`. */
  readonly request?: unknown;
  /** Where an interceptor leaves things for the handler, such as who is calling. */
  readonly state: CallState;
  readonly connection: Link;
  /** Sends metadata to the caller's `onMetadata`. A wire that has no place for it drops it. */
  sendMetadata(metadata: Metadata, options?: MetadataOptions): void;
}

/** The answer to an untyped call. */
export interface Reply {
  readonly status: number;
  readonly payload: Uint8Array;
}

export interface CloseOptions {
  /** How long calls in progress may take to finish. */
  readonly graceMs?: number | undefined;
}

/** What a generated client needs. Either end of a connection can call, and either can serve. */
export interface Connection {
  /** Makes an untyped call, and resolves with whatever status the peer sends. */
  dispatch(name: string, payload?: Uint8Array | string, options?: CallOptions): Promise<Reply>;
  /** Serves a service to the peer. */
  add<Handlers>(service: Service<Handlers>, handlers: NoInfer<Handlers>): void;
  close(options?: CloseOptions): Promise<void>;
  /** Resolves when the connection has ended, with the cause unless it ended in good order. It never rejects. */
  readonly closed: Promise<RpcError | undefined>;
  /** For generated clients only. */
  "~call"(method: Method, request: unknown, options: CallOptions | undefined): unknown;
}

/** The parts of the peer's TLS certificate that identify it. */
export interface PeerCertificate {
  readonly subject: Readonly<Record<string, string | string[] | undefined>>;
  readonly issuer: Readonly<Record<string, string | string[] | undefined>>;
  readonly subjectaltname?: string | undefined;
  readonly fingerprint256: string;
  readonly valid_to: string;
  /** In DER form. */
  readonly raw: Uint8Array;
}

export interface Heartbeat {
  readonly roundTripMs: number;
  /** How many calls the peer was running, on all its connections. */
  readonly peerLoad: number;
}

/** A connection over one socket. */
export interface Link extends Connection {
  readonly state: LinkState;
  /** The peer's address. */
  readonly address: string;
  /** The peer's certificate, if it showed one that was verified. */
  readonly certificate: PeerCertificate | undefined;
  /** Which of the server's named HMAC keys the peer holds, or else which of its `knownKeys`. */
  readonly keyName: string | undefined;
  /** The latest heartbeat that the peer answered. */
  readonly heartbeat: Heartbeat | undefined;
}
