import type { Codec } from "../codec/codec.js";
import type { RpcError } from "../errors/rpc-error.js";

export type MethodKind = "unary" | "serverStream" | "clientStream" | "duplex" | "notify";

/** A status that a method declares. */
export interface DeclaredStatus {
  readonly status: number;
  readonly name: string;
  readonly details?: Codec;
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
}

/** The OpenRPC description of a service or type. It is text, which costs next to nothing until it is asked for. */
export interface Description {
  readonly name: string;
  /** Each `$ref` in it is an index into `uses`, and so is the `$fieldsOf` that stands for a list of params. */
  readonly json: string;
  readonly uses?: () => readonly Description[];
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

export function streamsRequests(kind: MethodKind): boolean {
  return kind === "clientStream" || kind === "duplex";
}

export function streamsResponses(kind: MethodKind): boolean {
  return kind === "serverStream" || kind === "duplex";
}
