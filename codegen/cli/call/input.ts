import type { Codec } from "../../../runtime/codec/codec.js";
import { fromJsonValue, parseJson, toJsonValue } from "../../../runtime/codec/json.js";
import { decodeUtf8 } from "../../../runtime/codec/utf8.js";
import { messageOf } from "../../../runtime/errors/rpc-error.js";
import { defaultLimits } from "../../../runtime/model/limits.js";
import { CommandError, type Io } from "../io.js";

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const NEWLINE = 0x0a;

export async function readAll(chunks: Chunks): Promise<Buffer> {
  const all: Uint8Array[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}

/** Each line that is not empty, as soon as it has ended, with its number. */
export async function* readLines(chunks: Chunks): AsyncGenerator<[line: Buffer, number: number]> {
  let pieces: Uint8Array[] = [];
  let number = 0;
  function* finish(): Generator<[Buffer, number]> {
    const whole = Buffer.concat(pieces);
    const line = whole.at(-1) === 0x0d ? whole.subarray(0, -1) : whole;
    pieces = [];
    number++;
    if (line.length > 0) yield [line, number];
  }
  for await (let chunk of chunks) {
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE)) {
      pieces.push(chunk.subarray(0, end));
      chunk = chunk.subarray(end + 1);
      yield* finish();
    }
    pieces.push(chunk);
  }
  yield* finish();
}

/** Reads a request from its JSON text. No text is an empty message. */
export function requestFrom(io: Io, codec: Codec, bytes: Uint8Array, place: string): unknown {
  try {
    const text = decodeUtf8(bytes).replace(/^\uFEFF/, "");
    if (text.trim() === "" && !codec.positions) throw new CommandError(`${place} is missing`, "give it as JSON", 2);
    const json = text.trim() === "" ? {} : parseJson(text, defaultLimits);
    const request = fromJsonValue(codec, json, defaultLimits);
    // Only the codecs for gRPC and Connect know the fields. Other wires send the JSON as it is.
    const unread = unreadPaths(json, toJsonValue(codec, request, defaultLimits), "");
    for (const path of unread) {
      io.stderr(`warning: ${place} has the unknown field ${JSON.stringify(path)}, which is not sent\n`);
    }
    if (unread.some((path) => /_[^.]+$/.test(path)))
      io.stderr("hint: fields have their JSON names, so item_id is itemId\n");
    return request;
  } catch (error) {
    if (error instanceof CommandError) throw error;
    throw new CommandError(`${place} ${messageOf(error)}`, quotingHint(codec, messageOf(error)), 2);
  }
}

/** The members that were given, and that reading has left out. A null is as good as absent. */
function unreadPaths(given: unknown, read: unknown, parent: string): string[] {
  if (!isComposite(given) || !isComposite(read) || Array.isArray(given) !== Array.isArray(read)) return [];
  return Object.entries(given).flatMap(([key, value]) => {
    const path = Array.isArray(given) ? `${parent}[${key}]` : `${parent}${parent && "."}${key}`;
    if (Object.hasOwn(read, key)) return unreadPaths(value, read[key], path);
    return value === null ? [] : [path];
  });
}

function isComposite(json: unknown): json is Record<string, unknown> {
  return typeof json === "object" && json !== null;
}

/** A shell takes away the quotes of JSON that is not itself quoted. */
function quotingHint(codec: Codec, problem: string): string | undefined {
  if (codec.raw) return `a JSON string has its own quotes, as in '"text"'; --raw sends a payload as it is`;
  if (!problem.includes("valid JSON")) return undefined;
  return `names and strings need double quotes, which the shell must keep, as in '{"name":"text"}'`;
}
