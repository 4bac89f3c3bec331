// For wires whose errors are bare text. Ours are `Name [status]: data`, which a person can read and our own callers can type.

import { bareIssues, hasOurForm, systemErrorFrom, unknownStatus } from "../errors/peer-errors.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status, statusName } from "../errors/status.js";
import type { Codec, ValueLimits } from "./codec.js";
import { parseJson } from "./json.js";
import { isUntyped } from "./untyped.js";
import { looseText, utf8Encoder } from "./utf8.js";

const OWN_FORM = /^([\w$]{1,255}) \[(\d{3,5})\]: /;
export const LONGEST_HEAD = 270;

/** What matters here of a method. */
interface Answerer {
  readonly response?: Codec;
  readonly throws?: readonly { readonly status: number; readonly name: string }[];
}

export interface Answer {
  readonly status: number;
  readonly payload: Uint8Array;
}

export function statusText(name: string, status: number, data: Uint8Array): Uint8Array {
  const head = utf8Encoder.encode(`${name} [${status}]: `);
  const text = new Uint8Array(head.length + data.length);
  text.set(head);
  text.set(data, head.length);
  return text;
}

/** `unknownMethod` is what the wire's own servers say of a name that they do not serve. */
export function systemText(
  { name, status, message, issues, retryAfterMs }: RpcError,
  unknownMethod: string,
): Uint8Array {
  if (name === "UnknownMethod" || name === "EmptyName") return utf8Encoder.encode(unknownMethod);
  if (name === "HandlerFailed") return utf8Encoder.encode(message);
  const data = JSON.stringify({ message, issues: bareIssues(issues), retryAfterMs });
  return statusText(name, status, utf8Encoder.encode(data));
}

/** A number is ours only beside the name that goes with it. */
export function ownAnswerIn(text: Uint8Array, method: Answerer): Answer | undefined {
  const [head, name, digits] = OWN_FORM.exec(looseText(text.subarray(0, LONGEST_HEAD))) ?? [];
  const status = Number(digits);
  if (head === undefined || status === Status.Ok) return undefined;
  const expected = method.throws?.find((declared) => declared.status === status)?.name ?? statusName(status);
  const isApplications = status > 1024 && status < 65000;
  const fits =
    name === expected ||
    (isApplications && (expected === "UnknownStatus" || name === "UnknownStatus" || isUntyped(method)));
  return fits ? { status, payload: text.subarray(head.length) } : undefined;
}

export function failureFrom(status: number, payload: Uint8Array, methodName: string, limits: ValueLimits): RpcError {
  if (statusName(status) === "UnknownStatus") {
    const message = `${methodName} answered with the status ${status}, which it does not declare`;
    return unknownStatus(status, message, new Uint8Array(payload));
  }
  const text = looseText(payload);
  try {
    const data = status !== Status.HandlerFailed && parseJson(text, limits);
    if (hasOurForm(data)) return systemErrorFrom(status, data);
  } catch {
    // A foreign peer's words.
  }
  return new RpcError(status, text || undefined);
}
