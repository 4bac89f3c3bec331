import { Budget, reported } from "../../codec/check.js";
import { chargeForText } from "../../codec/json.js";
import { decodeUtf8 } from "../../codec/utf8.js";
import type { Limits } from "../../contracts.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { isObject, memberOf, partsOf, utf8Length, withoutByteOrderMark } from "./json-text.js";

/** A value lies inside its envelope and, at most, inside `params` or `error` too. The codec counts from the value. */
const ENVELOPE_DEPTH = -1;
const MEMBERS = ["jsonrpc", "id", "method", "params", "result", "error"];

/** One request or response as it arrived, or whatever stood in its place. */
export interface Envelope {
  /** Empty if it is not an object. */
  readonly members: Readonly<Record<string, unknown>>;
  readonly text: string;
  /** Set when it is past a limit. Then its arrays and objects were not built, and empty ones stand in for them. */
  readonly refusal?: RpcError;
}

/** What one line, frame or body holds. */
export interface Message {
  readonly envelopes: readonly Envelope[];
  readonly isBatch: boolean;
}

/** Gives nothing for bytes that are not JSON, and `TooLarge` for a batch of too many calls. */
export function parseMessage(bytes: Uint8Array, limits: Limits): Message | RpcError | undefined {
  try {
    const text = withoutByteOrderMark(decodeUtf8(bytes));
    const budget = new Budget(limits);
    if (text[0] === "{" || !/^[ \t\r\n]*\[/.test(text)) {
      return {
        envelopes: [hasFewBrackets(text, limits) ? envelopeOf(text) : parseEnvelope(text, budget)],
        isBatch: false,
      };
    }
    const { maxCalls } = limits;
    const parts = partsOf(text, maxCalls);
    if (parts === undefined) return undefined;
    if (parts.length > maxCalls) {
      return new RpcError(Status.TooLarge, `A batch has more calls than the receiver's maxCalls of ${maxCalls}`);
    }
    const envelopes = parts.map((part) => parseEnvelope(part, budget));
    // What lies between the parts has yet to be checked.
    JSON.parse(withoutParts(text, parts));
    return { envelopes, isBatch: true };
  } catch {
    return undefined;
  }
}

/** Reads again an envelope that had passed the limits. */
export function reparseEnvelope(bytes: Uint8Array): Envelope {
  const text = decodeUtf8(bytes);
  return { members: JSON.parse(text), text };
}

function withoutParts(text: string, parts: readonly string[]): string {
  let from = text.indexOf("[") + 1;
  let rest = text.slice(0, from);
  for (const part of parts) {
    const at = text.indexOf(part, from);
    rest += `${text.slice(from, at)}0`;
    from = at + part.length;
  }
  return rest + text.slice(from);
}

function parseEnvelope(text: string, budget: Budget): Envelope {
  try {
    // The envelope itself is not one of the payload's objects.
    budget.objects--;
    chargeForText(text, budget, ENVELOPE_DEPTH);
  } catch (violation) {
    return { members: outlineOf(text), text, refusal: reported(violation) as RpcError };
  }
  return envelopeOf(text);
}

function envelopeOf(text: string): Envelope {
  const value: unknown = JSON.parse(text);
  return { members: isObject(value) ? value : {}, text };
}

/** Such a text is within the limits however its brackets nest, and the engine finds them faster than a loop reads it. */
function hasFewBrackets(text: string, { maxDepth, maxObjects }: Limits): boolean {
  let left = Math.min(maxDepth, maxObjects);
  for (let at = text.indexOf("{"); at >= 0 && left >= 0; at = text.indexOf("{", at + 1)) left--;
  for (let at = text.indexOf("["); at >= 0 && left >= 0; at = text.indexOf("[", at + 1)) left--;
  return left >= 0;
}

/** Enough of an envelope to say which call it belongs to. */
function outlineOf(text: string): Envelope["members"] {
  if (partsOf(text) === undefined) throw new SyntaxError("The brackets do not close");
  const members: Record<string, unknown> = {};
  for (const name of text.trimStart().startsWith("{") ? MEMBERS : []) {
    const member = memberOf(text, name);
    if (member !== undefined) members[name] = /^[[{]/.test(member) ? {} : JSON.parse(member);
  }
  return members;
}

/** What an open call counts towards `maxHeldBytes`: more than its text, so that a flood of tiny ones meets it too. */
export function heldSize(requestText: string): number {
  return utf8Length(requestText) + 1024;
}
