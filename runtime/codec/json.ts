import { binaryEncoding } from "./binary.js";
import { Budget, fail, reported } from "./check.js";
import type { Encoding, Form, JsonValue, ValueLimits } from "./codec.js";
import { withoutStandIns } from "./stand-ins.js";
import { decodeUtf8, encodeUtf8, NodeBuffer } from "./utf8.js";

/** Checks a value and gives its JSON form, or throws `Invalid`. */
export function toJsonValue(codec: Form, value: unknown, limits: ValueLimits): JsonValue {
  try {
    return codec.toJson(value, new Budget(limits), 1);
  } catch (error) {
    throw reported(error);
  }
}

/** The same as text. */
export function toJsonText(codec: Form, value: unknown, limits: ValueLimits): string {
  if (!NodeBuffer) return JSON.stringify(toJsonValue(codec, value, limits));
  const budget = new Budget(limits);
  budget.setAside = [];
  try {
    const text = JSON.stringify(codec.toJson(value, budget, 1));
    return budget.setAside.length === 0 ? text : withoutStandIns(text, budget.setAside);
  } catch (error) {
    throw reported(error);
  }
}

/** Checks a JSON form and gives its value, or throws `Invalid`. */
export function fromJsonValue<Value>(codec: Form<Value>, json: unknown, limits: ValueLimits): Value {
  try {
    return codec.fromJson(json, new Budget(limits), 1);
  } catch (error) {
    throw reported(error);
  }
}

/** `JSON.parse` that throws `Invalid`, and does so before building a tree that is beyond the limits. */
export function parseJson(text: string, limits: ValueLimits): unknown {
  try {
    return parseWithin(text, new Budget(limits), 1);
  } catch (error) {
    throw reported(error);
  }
}

/** Parses a value that lies at `depth`, having first charged for its arrays and objects. */
export function parseWithin(text: string, budget: Budget, depth: number): unknown {
  chargeForText(text, budget, depth);
  try {
    // Windows tools start text with a byte order mark.
    return JSON.parse(text.replace(/^\ufeff/, ""));
  } catch {
    // The engine's message quotes the text, which may be private.
    fail("must be valid JSON");
  }
}

export function chargeForText(text: string, budget: Budget, depth: number): void {
  let level = depth;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === 0x22) index = endOfString(text, index);
    else if (code === 0x5b || code === 0x7b) budget.charge(level++, 1);
    else if (code === 0x5d || code === 0x7d) level--;
  }
}

export function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote > 0; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(quote - backslashes - 1) === 0x5c) backslashes++;
    if (backslashes % 2 === 0) return quote;
  }
  return text.length;
}

export const jsonEncoding: Encoding = {
  encode(codec, value, limits) {
    if (!codec || codec.raw) return binaryEncoding.encode(codec, value, limits);
    return encodeUtf8(toJsonText(codec, value, limits));
  },
  decode(codec, payload, limits) {
    if (!codec || codec.raw) return binaryEncoding.decode(codec, payload, limits);
    const json = payload.length > 0 ? parseJson(decodeUtf8(payload), limits) : codec.positions && {};
    return fromJsonValue(codec, json, limits);
  },
};
