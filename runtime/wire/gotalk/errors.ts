// gotalk's errors are bare text. Ours are `Name [status]: data`, which a person can read and our own callers can type.
import type { ValueLimits } from "../../codec/codec.js";
import { parseJson } from "../../codec/json.js";
import { isUntyped } from "../../codec/untyped.js";
import { looseText, utf8Encoder } from "../../codec/utf8.js";
import type { Method } from "../../contracts.js";
import { bareIssues, hasOurForm, systemErrorFrom, unknownStatus } from "../../errors/peer-errors.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status, statusName } from "../../errors/status.js";

const OWN_FORM = /^([\w$]{1,255}) \[(\d{3,5})\]: /;
const LONGEST_HEAD = 270;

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

export function systemText({ name, status, message, issues }: RpcError, methodName: string): Uint8Array {
  if (name === "UnknownMethod" || name === "EmptyName") return utf8Encoder.encode(`unknown operation "${methodName}"`);
  if (name === "HandlerFailed") return utf8Encoder.encode(message);
  return statusText(name, status, utf8Encoder.encode(JSON.stringify({ message, issues: bareIssues(issues) })));
}

/** Reads the text of `E`. That promises nothing of whether the call ran, so it is never `Busy` or `Unavailable`. */
export function readError(text: Uint8Array, method: Method): Answer {
  const own = ownAnswerIn(text, method);
  if (own !== undefined && own.status !== Status.Busy && own.status !== Status.Unavailable) return own;
  const words = text.length > LONGEST_HEAD + method.name.length * 3 ? "" : looseText(text);
  const known: Record<string, number> = {
    [`unknown operation "${method.name}"`]: Status.UnknownMethod,
    [`no such operation "${method.name}"`]: Status.UnknownMethod,
    "unexpected parameter type": Status.Invalid,
    "stream requests not supported": Status.Unsupported,
  };
  return { status: Object.hasOwn(known, words) ? (known[words] as number) : Status.HandlerFailed, payload: text };
}

/** Reads `e`, which says that the call did not run. */
export function readRetry(text: Uint8Array, waitMs: number, method: Method, limits: ValueLimits): Answer {
  const own = ownAnswerIn(text, method);
  const { message } = failureFrom(Status.Busy, own?.payload ?? text, method.name, limits);
  const payload = utf8Encoder.encode(JSON.stringify({ message, retryAfterMs: waitMs }));
  return { status: own?.status === Status.Unavailable ? own.status : Status.Busy, payload };
}

/** A number is ours only beside the name that goes with it. */
function ownAnswerIn(text: Uint8Array, method: Method): Answer | undefined {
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
