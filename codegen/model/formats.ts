// All that the stages know of the arguments of `@format`.
import * as patterns from "../../runtime/codec/formats.js";
import type { StringFormat } from "./model.js";

interface Format {
  /** Completes "must be". */
  readonly noun: string;
  /** The runtime's export that checks it. */
  readonly pattern: keyof typeof patterns;
  /** The lengths that a value can have. */
  readonly min: number;
  readonly max: number;
  /** Whether JSON Schema has a format of this name that takes every one of our values. */
  readonly inJsonSchema: boolean;
}

export const formats: Readonly<Record<StringFormat, Format>> = {
  uuid: { noun: "a UUID", pattern: "uuidPattern", min: 36, max: 36, inJsonSchema: true },
  email: { noun: "an email address", pattern: "emailPattern", min: "a@b.c".length, max: 254, inJsonSchema: true },
  uri: { noun: "a URI", pattern: "uriPattern", min: "a:b".length, max: Infinity, inJsonSchema: true },
  date: { noun: "a date, as YYYY-MM-DD", pattern: "datePattern", min: 10, max: 10, inJsonSchema: true },
  decimal: {
    noun: "a decimal number, such as 12.50",
    pattern: "decimalNumberPattern",
    min: 1,
    max: Infinity,
    inJsonSchema: false,
  },
  // JSON Schema's `duration` has no fractions of a second.
  duration: {
    noun: "an ISO 8601 duration, such as PT1H30M",
    pattern: "durationPattern",
    min: "P1D".length,
    max: Infinity,
    inJsonSchema: false,
  },
};

export function isFormat(name: string): name is StringFormat {
  return Object.hasOwn(formats, name);
}

export function patternOf(format: StringFormat): RegExp {
  // biome-ignore lint/performance/noDynamicNamespaceImportAccess: the compiler needs every one
  return patterns[formats[format].pattern];
}
