import type { Codec, Description } from "../codec/codec.js";
import type { ProtoService } from "../codec/proto-shape.js";
import { opaque } from "../codec/untyped.js";
import type { RpcError } from "../errors/rpc-error.js";

export type { Description };

export type MethodKind = "unary" | "serverStream" | "clientStream" | "duplex" | "notify";

/** A status that a method declares. */
export interface DeclaredStatus {
  readonly status: number;
  readonly name: string;
  readonly details?: Codec;
  /** Its error code on JSON-RPC, where that is not `status`. */
  readonly jsonRpc?: number;
  /** The name of its code on gRPC, such as `NOT_FOUND`. */
  readonly grpc?: string;
  create(details: unknown): RpcError;
}

/** All that the runtime knows of a method. Generated code makes these. */
export interface Method {
  /** The name on the wire. */
  readonly name: string;
  readonly kind: MethodKind;
  readonly request?: Codec;
  readonly response?: Codec;
  readonly throws?: readonly DeclaredStatus[];
  readonly idempotent?: boolean;
  /** Further names that a server answers to. */
  readonly aliases?: readonly string[];
  /** Whether JSON-RPC's `params` is the request itself, although that is no message. */
  readonly bareParams?: boolean;
  /** The JSON names of the request's fields that may be absent or null, which params by position cannot tell apart. */
  readonly nullableParams?: readonly string[];
  /** The values of the schema's own annotations, by each one's file and name. */
  readonly annotations?: Readonly<Record<string, unknown>>;
  /** Its service in protobuf, and its place there. */
  readonly proto?: readonly [service: ProtoService, index: number] | undefined;
}

/** A service of a schema, to pass to `add` with its handlers. */
export interface Service<Handlers> {
  readonly name: string;
  /** By the name of the handler. */
  readonly methods: { readonly [Key in keyof Handlers]: Method };
  /** For reflection. */
  readonly "~description"?: Description;
  /** Only carries the type. */
  readonly "~handlers"?: Handlers;
}

export function untypedMethod(name: string): Method {
  return { name, kind: "unary", request: opaque, response: opaque };
}

export function streamsRequests(kind: MethodKind): boolean {
  return kind === "clientStream" || kind === "duplex";
}

export function streamsResponses(kind: MethodKind): boolean {
  return kind === "serverStream" || kind === "duplex";
}
