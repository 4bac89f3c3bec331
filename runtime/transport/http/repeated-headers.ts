// A `HeaderMap` holds one text for each name, and some names must go as a header for each value.
import type { HeaderMap } from "../../contracts.js";

/** What repeating names may add to a block of headers, by HTTP/2's count of 32 bytes and the name for each. */
const ROOM_FOR_REPEATS = 4 * 1024;

/** Adds a value after any that the name has. A cookie may hold a comma, and never a line break. */
export function appendHeader(headers: HeaderMap, name: string, value: string): void {
  headers[name] = name in headers ? `${headers[name]}${name === "set-cookie" ? "\n" : ", "}${value}` : value;
}

/** Browsers read one cookie from each header. gRPC allows `-bin` values joined, but Go and Python then fail the call. */
export function splitRepeated(headers: HeaderMap): Record<string, string | string[]> {
  let outgoing: Record<string, string | string[]> = headers;
  let room = ROOM_FOR_REPEATS;
  for (const name in headers) {
    const text = headers[name] as string;
    if (name === "set-cookie") outgoing = { ...outgoing, [name]: text.split("\n") };
    if (!name.endsWith("-bin")) continue;
    const values = text.split(",").map((value) => value.trim());
    room -= (values.length - 1) * (name.length + 32);
    if (values.length > 1 && room >= 0) outgoing = { ...outgoing, [name]: values };
  }
  return outgoing;
}
