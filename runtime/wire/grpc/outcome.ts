// How a call ended, in the terms that gRPC and Connect share.
import { Budget, defaultValueLimits } from "../../codec/check.js";
import { bytesForm } from "../../codec/raw.js";
import type { HeaderMap } from "../../contracts.js";
import { protocolFault } from "../../errors/protocol-fault.js";
import type { RpcError } from "../../errors/rpc-error.js";

/** Our own number for a failure, and then the path of the call, lest a server pass on what a call of its own met. */
export const OWN_STATUS = "rpc-status";
export const PUSHBACK = "grpc-retry-pushback-ms";
export const BAD_REQUEST = "google.rpc.BadRequest";

export interface Detail {
  /** A message's full name. */
  readonly type: string;
  readonly value: Uint8Array;
}

export interface Outcome {
  /** Such as `OK` or `NOT_FOUND`. */
  readonly code: string;
  readonly message: string;
  readonly details: readonly Detail[];
  readonly trailers: HeaderMap;
  /** Set where the server gave no code, so that this is only what its answer suggests. */
  readonly isInferred?: boolean;
}

/** The peer has broken the protocol, in a way for which that names a code. */
export function protocolError(message: string, grpcCode = "INTERNAL"): RpcError {
  return Object.assign(protocolFault(message), { grpcCode });
}

/** Takes it with or without its padding. Gives nothing for other text. */
export function fromBase64(text: string): Uint8Array | undefined {
  try {
    return bytesForm.fromJson(text.padEnd(Math.ceil(text.length / 4) * 4, "="), new Budget(defaultValueLimits), 1);
  } catch {
    return undefined;
  }
}
