// Comments that say what a protobuf definition stands for. `import` reads them back, so their words must stay.
import type { JsonValue } from "../../../runtime/codec/codec.js";

/** One that ends with a colon and a space goes on with JSON, and a full stop. */
const marks = {
  fallback: "Stands in for any unknown value.",
  jsonNumber: "The JSON of petrel-rpc carries it by number.",
  nullable: "Stands for its value, or for null if that is not set.",
  collection: "Stands for its value, where protobuf cannot have a list or map.",
  default: "When absent: ",
  union: "A union, of which one member must be set. Its tag in the JSON of petrel-rpc: ",
  name: "In the JSON of petrel-rpc: ",
} as const;

export type Mark = keyof typeof marks;

export function markText(mark: Mark, json?: JsonValue): string {
  // A comment would change these characters.
  const safe = JSON.stringify(json)?.replace(/[^ -~]|(?<=\*)\//g, (unit) => `\\u${hexOf(unit)}`);
  return safe === undefined ? marks[mark] : `${marks[mark]}${safe}.`;
}

function hexOf(unit: string): string {
  return unit.charCodeAt(0).toString(16).padStart(4, "0");
}

/** The mark that a line is, with its JSON or else `true`. */
export function readMark(line: string): [Mark, JsonValue] | undefined {
  const found = (Object.entries(marks) as [Mark, string][]).find(([, text]) => line.startsWith(text));
  if (found === undefined) return undefined;
  const [mark, text] = found;
  if (!text.endsWith(": ")) return line === text ? [mark, true] : undefined;
  try {
    return [mark, JSON.parse(line.slice(text.length, -1))];
  } catch {
    return undefined;
  }
}
