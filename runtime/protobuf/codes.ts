// gRPC's status codes, which Connect shares, and the system errors that are like them.
import type { RpcError } from "../errors/rpc-error.js";
import type { SystemErrorName } from "../errors/status.js";

/** Each at its number. */
export const GRPC_CODES: readonly string[] = /* @__PURE__ */ `OK CANCELLED UNKNOWN INVALID_ARGUMENT DEADLINE_EXCEEDED
  NOT_FOUND ALREADY_EXISTS PERMISSION_DENIED RESOURCE_EXHAUSTED FAILED_PRECONDITION ABORTED OUT_OF_RANGE UNIMPLEMENTED
  INTERNAL UNAVAILABLE DATA_LOSS UNAUTHENTICATED`.split(/\s+/);

/** Where several have one code, a foreign server's use of it means the first. */
export const SYSTEM_CODES: Readonly<Record<SystemErrorName, string>> = {
  Cancelled: "CANCELLED",
  HandlerFailed: "UNKNOWN",
  Invalid: "INVALID_ARGUMENT",
  DeadlineExceeded: "DEADLINE_EXCEEDED",
  Denied: "PERMISSION_DENIED",
  TooLarge: "RESOURCE_EXHAUSTED",
  UnknownMethod: "UNIMPLEMENTED",
  EmptyName: "UNIMPLEMENTED",
  Unsupported: "UNIMPLEMENTED",
  Internal: "INTERNAL",
  ProtocolMismatch: "INTERNAL",
  ReadFailed: "UNAVAILABLE",
  WriteFailed: "UNAVAILABLE",
  Busy: "UNAVAILABLE",
  Unavailable: "UNAVAILABLE",
  Unauthenticated: "UNAUTHENTICATED",
  BadHmac: "UNAUTHENTICATED",
};

/** The code of a declared status that names none. */
export const DEFAULT_CODE = "FAILED_PRECONDITION";

export function grpcCodeOf({ grpcCode, name }: RpcError): string {
  return grpcCode ?? SYSTEM_CODES[name as SystemErrorName] ?? "UNKNOWN";
}

export function connectNameOf(code: string): string {
  return code === "CANCELLED" ? "canceled" : code.toLowerCase();
}
