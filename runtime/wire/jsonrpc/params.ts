// A request as `params`, and back.

import { setEntry } from "../../codec/check.js";
import type { Codec, ValueLimits } from "../../codec/codec.js";
import { fromJsonValue, toJsonValue } from "../../codec/json.js";
import { isUntyped } from "../../codec/untyped.js";
import type { Method } from "../../contracts.js";
import { invalid } from "../../errors/rpc-error.js";
import type { Dialect } from "./dialect.js";
import { isObject } from "./json-text.js";

/** Gives the text of `params` for the text of a request. Empty text is none. */
export function paramsText(method: Method, request: string, { isVersion1, positionalParams }: Dialect): string {
  // Go's server wants params even when there is nothing to say.
  if (request === "") return isVersion1 ? "[]" : "";
  // Go's server takes one argument, in a list.
  if (isVersion1 && method.request?.isUnion) return `[${request}]`;
  if (method.bareParams && request === "null") return isVersion1 ? request : "";
  if (method.bareParams || isUntyped(method)) {
    if (/^[[{]/.test(request)) return request;
    throw invalid("", "JSON-RPC params must be an array or an object");
  }
  const positions = method.request?.positions;
  if (positions === undefined) return `[${request}]`;
  if (!positionalParams) return isVersion1 ? `[${request}]` : request;
  const members = new Map(Object.entries(JSON.parse(request) as object));
  const sent = positions.slice(0, positions.findLastIndex((name) => members.has(name)) + 1);
  const gap = method.nullableParams?.find((name) => sent.includes(name) && !members.has(name));
  if (gap !== undefined) throw invalid(gap, "cannot be left out of params by position, where it would be read as null");
  return JSON.stringify(sent.map((name) => members.get(name)));
}

/** Reads params that are the request itself, and none as null. Throws `Invalid`. */
export function readBareParams(codec: Codec, params: unknown, limits: ValueLimits): unknown {
  const isWrapped = codec.isUnion && Array.isArray(params) && params.length === 1;
  return fromJsonValue(codec, isWrapped ? params[0] : (params ?? null), limits);
}

/** Reads params by name, by position, or as `[request]`. Throws `Invalid`. */
export function readParams(codec: Codec, params: unknown, isVersion1: boolean, limits: ValueLimits): unknown {
  const read = (json: unknown): unknown => fromJsonValue(codec, json, limits);
  const { positions } = codec;
  if (!Array.isArray(params)) return read(params ?? (positions && {}));
  if (positions === undefined) return params.length === 1 ? firstValid(read, params[0], params) : read(params);

  const named: Record<string, unknown> = {};
  for (const [index, name] of positions.slice(0, params.length).entries()) setEntry(named, name, params[index]);
  const [only] = params;
  if (params.length !== 1 || !isObject(only)) return read(named);

  // One object is either the first field or the whole request.
  if (isVersion1) return firstValid(read, only, named);
  const fields = positions.filter((name) => Object.hasOwn(only, name) && only[name] !== null);
  if (fields.length === 0) return firstValid(read, named, only);
  try {
    const request = read(named);
    const kept = (toJsonValue(codec, request, limits) as Record<string, object>)[positions[0] as string] as object;
    // Otherwise the first field took the request's own fields for unknown ones, and dropped them.
    if (fields.every((name) => Object.hasOwn(kept, name))) return request;
  } catch {
    return read(only);
  }
  return firstValid(read, only, named);
}

/** When neither reading is valid, the fault of the likelier one is reported. */
function firstValid(read: (json: unknown) => unknown, likelier: unknown, other: unknown): unknown {
  try {
    return read(likelier);
  } catch (error) {
    try {
      return read(other);
    } catch {
      throw error;
    }
  }
}
