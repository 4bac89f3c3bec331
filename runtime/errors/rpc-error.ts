import { recogniseCopies } from "../support/copies.js";
import { type GrpcCode, Status, type SystemErrorName, statusName } from "./status.js";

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
  /** Set on what a gRPC or Connect server answered, such as `"NOT_FOUND"`. */
  declare readonly grpcCode?: GrpcCode;

  constructor(status: number, message?: string, options: RpcErrorOptions = {}) {
    const name = statusName(status);
    super(message ?? name, options.cause === undefined ? undefined : { cause: options.cause });
    this.name = name;
    this.status = status;
    if (options.issues !== undefined) this.issues = options.issues;
    if (options.retryAfterMs !== undefined) this.retryAfterMs = options.retryAfterMs;
  }
}

const metErrors = new WeakSet<RpcError>();

// Version 0.1.0 has no brand, so its errors are known by their shape.
const brand = recogniseCopies(
  RpcError,
  "RpcError",
  metErrors,
  ({ constructor: made, name, status }) =>
    typeof status === "number" && (made?.["~status"] || (made?.name === "RpcError" && name === statusName(status))),
);

/** Each copy of the package keeps the set for the errors that it made. Version 0.1.0 does not share its own. */
function metSetOf(error: RpcError): WeakSet<RpcError> | undefined {
  return (error as unknown as Record<symbol, WeakSet<RpcError>>)[brand];
}

/** Notes an error that this process met as it called or connected. Such a `Busy` says nothing of the handler that met it. */
export function markAsMet(error: RpcError): void {
  (metSetOf(error) ?? metErrors).add(error);
}

/** Where there is no telling, a `Busy` is taken for met, since passing one on would invite an unsafe retry. */
export function wasMet(error: RpcError): boolean {
  return metSetOf(error)?.has(error) ?? (metErrors.has(error) || didNotRun(error));
}

/** Goes by name, since a foreign peer's `UnknownStatus` may have any number. */
export function didNotRun(error: RpcError | undefined): boolean {
  return error?.name === "Busy" || error?.name === "Unavailable";
}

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
