import type { JsonValue } from "../../../runtime/codec/codec.js";
import { rangeOf } from "../../json-form/scalars.js";
import { patternOf } from "../../model/formats.js";
import type { ScalarName, StringFormat } from "../../model/model.js";
import type { MergedConstraints } from "../../model/types.js";
import { textsFor } from "./matching-text.js";

const LONGEST = 4096;

const FORMATTED: Record<StringFormat, (index: number) => string[]> = {
  uuid: (index) => [`3f2c8a1e-7b4d-4c9a-9e15-${(0x6d0b5a7c2e41 + index).toString(16)}`],
  email: (index) => [`user${index || ""}@example.com`, `${index}@b.c`],
  uri: (index) => [`https://example.com/${index || ""}`, `a:${index}`],
  date: (index) => [new Date(Date.UTC(2030, 0, 15 + index)).toISOString().slice(0, 10)],
  decimal: (index) => [`${12 + index}.50`, `${index}`],
  duration: (index) => [`PT${30 + index}M`, `P${index}D`],
};

/** A valid JSON value that suits the name. Each `index` gives another, as far as possible, for the keys of a map. */
export function scalarExample(
  type: ScalarName,
  constraints: MergedConstraints,
  name: string,
  index: number,
): JsonValue | undefined {
  const min = Number(constraints.min ?? -Infinity);
  const max = Number(constraints.max ?? Infinity);
  switch (type) {
    case "bool":
      return true;
    case "json":
      return { any: "JSON" };
    case "timestamp":
      return "2030-01-15T09:30:00.000Z";
    case "float32":
    case "float64":
      return Math.min(max, Math.max(min, 1.5));
    case "bytes":
      return min > LONGEST ? undefined : Buffer.alloc(Math.min(max, Math.max(min, 5)), "hello").toString("base64");
    case "string":
      return min > LONGEST ? undefined : stringExample(constraints, name, index);
    default: {
      const [least, most] = rangeOf(type, constraints);
      const first = least > 1n ? least : most < 1n ? most : 1n;
      const value = least + ((first - least + BigInt(index)) % (most - least + 1n));
      return type.endsWith("64") ? String(value) : Number(value);
    }
  }
}

function stringExample(constraints: MergedConstraints, name: string, index: number): string | undefined {
  const { format, patterns } = constraints;
  const min = Number(constraints.min ?? 0);
  const max = Number(constraints.max ?? Infinity);
  const sources = [...patterns, ...(format === undefined ? [] : [patternOf(format).source])];
  const tests = sources.map((source) => new RegExp(source, "u"));
  const fits = (text: string): boolean => {
    const { length } = [...text];
    return length >= min && length <= max && !/\p{Cs}/u.test(text) && tests.every((test) => test.test(text));
  };

  const suffix = index > 0 ? index.toString(36) : "";
  const plain = [...(name || "text")].slice(0, Math.max(0, max - suffix.length)).join("") + suffix;
  const familiar = format === undefined ? [plain] : FORMATTED[format](index);
  const found = familiar
    .flatMap((text) => {
      const missing = Math.max(0, min - [...text].length);
      return [text + "".padEnd(missing, "1234567890"), "a".repeat(missing) + text];
    })
    .find(fits);
  if (found !== undefined) return found;

  const seen = new Set<string>();
  for (const source of sources) {
    for (const text of textsFor(source, min)) {
      if (fits(text) && seen.add(text).size > index) return text;
    }
  }
  return undefined;
}
