// Statuses as JSON-RPC errors, and back.

import type { DeclaredStatus } from "../../contracts.js";
import { bareIssues, hasOurForm, systemErrorFrom, unknownStatus } from "../../errors/peer-errors.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status, statusName } from "../../errors/status.js";
import { isObject, memberOf } from "./json-text.js";
import type { Envelope } from "./message.js";

/** An error to send. */
export interface Fault {
  readonly code: number;
  readonly message: string;
  /** JSON text. */
  readonly data?: string | undefined;
  /** Stands for the message in a 1.0 error, where that could be any text. */
  readonly name?: string;
}

export const PARSE_ERROR: Fault = { code: -32700, message: "Parse error" };
export const INVALID_REQUEST: Fault = { code: -32600, message: "Invalid Request" };
/** What the Language Server Protocol expects after its `$/cancelRequest`. */
export const REQUEST_CANCELLED: Fault = { code: -32800, message: "Request cancelled" };
const METHOD_NOT_FOUND: Fault = { code: -32601, message: "Method not found" };
const INVALID_PARAMS: Fault = { code: -32602, message: "Invalid params" };
const INTERNAL_ERROR: Fault = { code: -32603, message: "Internal error" };

const STANDARD_FAULTS = new Map<number, Fault>([
  [Status.UnknownMethod, METHOD_NOT_FOUND],
  [Status.EmptyName, METHOD_NOT_FOUND],
  [Status.Invalid, INVALID_PARAMS],
  [Status.HandlerFailed, INTERNAL_ERROR],
]);

const STATUSES = new Map<number, number>([
  [PARSE_ERROR.code, Status.ProtocolMismatch],
  [INVALID_REQUEST.code, Status.ProtocolMismatch],
  [METHOD_NOT_FOUND.code, Status.UnknownMethod],
  [INVALID_PARAMS.code, Status.Invalid],
  [INTERNAL_ERROR.code, Status.HandlerFailed],
  [REQUEST_CANCELLED.code, Status.Cancelled],
  // An error is never a success, whatever its code.
  [Status.Ok, Status.HandlerFailed],
]);

export function codeOf({ jsonRpc, status }: DeclaredStatus): number {
  return jsonRpc ?? status;
}

export function statusFault(status: number, declared: DeclaredStatus | undefined, data: string | undefined): Fault {
  if (declared !== undefined) return { code: codeOf(declared), message: declared.name, data };
  return { ...(STANDARD_FAULTS.get(status) ?? { code: status, message: statusName(status) }), data };
}

export function systemFault({ status, name, message, issues, retryAfterMs }: RpcError): Fault {
  const standard = STANDARD_FAULTS.get(status);
  if (standard !== undefined && status !== Status.Invalid) return standard;
  const data = JSON.stringify({ message, issues: bareIssues(issues), retryAfterMs });
  return { ...(standard ?? { code: status, message, name }), data };
}

/** `id` is JSON text. Go's client hangs up on a 1.0 error that is not a string, so there all of it goes in one. */
export function errorResponse(id: string, { code, message, data, name }: Fault, isVersion1 = false): string {
  if (isVersion1) {
    const text = `${name ?? message} [${code}]${data === undefined ? "" : `: ${data}`}`;
    return `{"id":${id},"error":${JSON.stringify(text)},"result":null}`;
  }
  const error = `{"code":${code},"message":${JSON.stringify(message)}${data === undefined ? "" : `,"data":${data}`}}`;
  return `{"jsonrpc":"2.0","id":${id},"error":${error}}`;
}

/** An error that has arrived. */
export interface PeerFault {
  readonly code: number;
  readonly status: number;
  /** Whether the status is only the peer's own number, rather than one that the protocol gives a meaning. */
  readonly isPeersNumber: boolean;
  readonly message: string;
  /** JSON text. */
  readonly data: string | undefined;
}

/** Trusts no member to have the right type, and 1.0 gives an error no shape at all. */
export function readFault({ members: { error }, text }: Envelope): PeerFault {
  if (typeof error === "string") {
    const [, message = error, code, data] = /^([\w$ ]+) \[(-?\d{1,10})\](?:: (.+))?$/s.exec(error) ?? [];
    if (code !== undefined) return { ...statusOf(Number(code)), message, data };
    const isUnknown = /^rpc2?: (can't find|service\/method request ill-formed)/.test(error);
    return { ...statusOf((isUnknown ? METHOD_NOT_FOUND : INTERNAL_ERROR).code), message, data };
  }
  const errorText = memberOf(text, "error") ?? "";
  if (!isObject(error)) return { ...statusOf(INTERNAL_ERROR.code), message: errorText, data: undefined };
  return {
    ...statusOf(Number.isInteger(error.code) ? (error.code as number) : INTERNAL_ERROR.code),
    message: typeof error.message === "string" ? error.message : errorText,
    data: memberOf(errorText, "data"),
  };
}

function statusOf(code: number): Pick<PeerFault, "code" | "status" | "isPeersNumber"> {
  return { code, status: STATUSES.get(code) ?? code, isPeersNumber: !STATUSES.has(code) };
}

/** `details` is the fault's data, parsed. Whatever a foreign peer said is kept. */
export function failureOf({ status, isPeersNumber, message }: PeerFault, details: unknown, method: string): RpcError {
  const name = statusName(status);
  if (isPeersNumber) {
    // We never send these as they are, since JSON-RPC has codes of its own for them.
    const isSent = name !== "UnknownStatus" && !STANDARD_FAULTS.has(status);
    const isOurs = isSent && hasOurForm(details) && (message === details.message || message === name);
    return isOurs ? systemErrorFrom(status, details) : unknownStatus(status, message, details);
  }
  const isStandardText = message === STANDARD_FAULTS.get(status)?.message;
  if (status === Status.Invalid && isStandardText && hasOurForm(details)) return systemErrorFrom(status, details);
  const unserved = `The peer does not serve "${method}"${isStandardText ? "" : `: ${message}`}`;
  const error = new RpcError(status, status === Status.UnknownMethod ? unserved : message);
  return details === undefined ? error : Object.assign(error, { details });
}
