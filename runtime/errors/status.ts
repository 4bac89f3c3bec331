/** The statuses that the runtime itself knows. Petrel owns 0 to 1024; ours are 65000 plus the like HTTP code. */
export const Status = {
  Ok: 200,
  UnknownMethod: 400,
  EmptyName: 401,
  TooLarge: 402,
  ProtocolMismatch: 497,
  /** The connection was lost during the call, which may have run. */
  ReadFailed: 498,
  WriteFailed: 499,
  HandlerFailed: 500,
  Internal: 501,
  BadHmac: 502,
  Unauthenticated: 65401,
  Denied: 65403,
  DeadlineExceeded: 65408,
  /** A value breaks the schema. The error's `issues` give the path and the rule. */
  Invalid: 65422,
  /** The call did not run and is safe to repeat after `retryAfterMs`. */
  Busy: 65429,
  Cancelled: 65499,
  /** This peer or wire cannot do that. */
  Unsupported: 65501,
  /** The call did not run and is safe to repeat. */
  Unavailable: 65503,
} as const;

export type SystemErrorName = Exclude<keyof typeof Status, "Ok">;

export function statusName(status: number): SystemErrorName | "UnknownStatus" {
  for (const [name, number] of Object.entries(Status)) {
    if (number === status && name !== "Ok") return name as SystemErrorName;
  }
  return "UnknownStatus";
}

/** How a call fails on gRPC and Connect. */
export type GrpcCode =
  | "CANCELLED"
  | "UNKNOWN"
  | "INVALID_ARGUMENT"
  | "DEADLINE_EXCEEDED"
  | "NOT_FOUND"
  | "ALREADY_EXISTS"
  | "PERMISSION_DENIED"
  | "RESOURCE_EXHAUSTED"
  | "FAILED_PRECONDITION"
  | "ABORTED"
  | "OUT_OF_RANGE"
  | "UNIMPLEMENTED"
  | "INTERNAL"
  | "UNAVAILABLE"
  | "DATA_LOSS"
  | "UNAUTHENTICATED";
