// What gotalk's two kinds of failure mean.
import type { ValueLimits } from "../../codec/codec.js";
import { type Answer, failureFrom, LONGEST_HEAD, ownAnswerIn } from "../../codec/error-text.js";
import { looseText, utf8Encoder } from "../../codec/utf8.js";
import type { Method } from "../../contracts.js";
import { Status } from "../../errors/status.js";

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
