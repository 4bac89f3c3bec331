import { Status, type SystemErrorName, statusName } from "./status.js";

/** One way in which a value breaks its schema. */
export interface Issue {
  /** Such as `lines[2].quantity`; empty for the value as a whole. */
  readonly path: string;
  readonly message: string;
}

export interface RpcErrorOptions {
  /** Stays in this process: it is never sent to the peer. */
  readonly cause?: unknown;
  readonly issues?: readonly Issue[] | undefined;
  readonly retryAfterMs?: number | undefined;
}

/** Every failed call ends in one of these. Branch on `name` or `status`, never on the message. */
export class RpcError extends Error {
  readonly status: number;
  /** What a declared status carries. For `UnknownStatus`, the payload as it arrived. */
  declare readonly details: unknown;
  /** Set on `Invalid`. */
  declare readonly issues?: readonly Issue[];
  /** Set on `Busy`. */
  declare readonly retryAfterMs?: number;

  constructor(status: number, message?: string, options: RpcErrorOptions = {}) {
    const name = statusName(status);
    super(message ?? name, options.cause === undefined ? undefined : { cause: options.cause });
    this.name = name;
    this.status = status;
    if (options.issues !== undefined) this.issues = options.issues;
    if (options.retryAfterMs !== undefined) this.retryAfterMs = options.retryAfterMs;
  }
}

/** Errors that this process met as it called or connected. Such a `Busy` says nothing of the handler that met it. */
export const errorsOfCalls: WeakSet<RpcError> = /* @__PURE__ */ new WeakSet();

/** The failures that any call can meet, whatever its schema declares. */
export type SystemError =
  | { [Name in SystemErrorName]: NamedError<Name, (typeof Status)[Name]> }[SystemErrorName]
  | NamedError<"UnknownStatus", number>;

interface NamedError<Name extends string, Number extends number> extends RpcError {
  readonly name: Name;
  readonly status: Number;
}

export function invalid(path: string, message: string): RpcError {
  return new RpcError(Status.Invalid, path === "" ? message : `${path}: ${message}`, { issues: [{ path, message }] });
}

export function messageOf(thrown: unknown): string {
  try {
    return thrown instanceof Error ? thrown.message : String(thrown);
  } catch {
    return "a value that has no text";
  }
}
