import { type Issue, invalid } from "../errors/rpc-error.js";
import { recogniseCopies } from "../support/copies.js";

export interface ValueLimits {
  readonly maxDepth: number;
  readonly maxObjects: number;
}

export const defaultValueLimits: ValueLimits = { maxDepth: 100, maxObjects: 1_000_000 };

const MOST_ISSUES = 100;

/** A broken rule on its way out of a codec. It gathers its path as it goes, so a good value pays nothing for one. */
export class Violation {
  readonly path: (string | number)[] = [];
  /** Itself, and those that were found after it. */
  readonly all: Violation[] = [this];
  declare readonly message: string;

  constructor(message: string) {
    this.message = message;
  }
}

// Generated code may come with a copy of its own, whose helpers then throw through this one's encoder.
recogniseCopies(Violation, "Violation", true, (value) => value.constructor?.name === "Violation" && "path" in value);

export function fail(message: string): never {
  throw new Violation(message);
}

export function expected(value: unknown, what: string): never {
  return value === undefined ? missing() : fail(`must be ${what}`);
}

export function oneOf(value: unknown, choices: readonly unknown[]): never {
  const shown = choices.slice(0, 10).map((choice) => JSON.stringify(choice));
  expected(value, `one of ${shown.join(", ")}${choices.length > 10 ? ", …" : ""}`);
}

export function missing(): never {
  fail("is required");
}

export type Step = string | number | readonly string[] | undefined;

/** Puts a step, or several, in front of a violation's path. */
export function within(error: unknown, step: Step): unknown {
  if (error instanceof Violation && step !== undefined)
    for (const { path } of error.all) path.unshift(...[step].flat());
  return error;
}

/** Keeps an error for later, so that the rest of a value is checked too. It throws once that would be of no use. */
export function gather(earlier: Violation | undefined, error: unknown, { objects, limits }: Budget): Violation {
  if (!(error instanceof Violation)) throw earlier ?? error;
  const first = earlier ?? error;
  earlier?.all.push(...error.all.slice(0, MOST_ISSUES - earlier.all.length));
  if (first.all.length === MOST_ISSUES || objects > limits.maxObjects) throw first;
  return first;
}

/** Turns a violation into the `Invalid` that callers see. Anything else, such as a getter's error, stays as it is. */
export function reported(error: unknown): unknown {
  if (!(error instanceof Violation)) return error;
  // One from version 0.1.0 has no list.
  const issues = (error.all ?? [error]).map(({ path, message }) => ({ path: path.reduce(withStep, ""), message }));
  return Object.assign(invalid((issues[0] as Issue).path, error.message), { issues });
}

function withStep(path: string, step: string | number): string {
  if (typeof step === "number") return `${path}[${step}]`;
  if (/^[a-z_$][\w$]{0,99}$/i.test(step)) return path === "" ? step : `${path}.${step}`;
  // A map's key is the peer's text, so it is quoted and cut short.
  return `${path}[${JSON.stringify(step.length > 100 ? `${step.slice(0, 100)}…` : step)}]`;
}

/** What one payload has used of its limits. */
export class Budget {
  objects = 0;
  declare limits: ValueLimits;
  /** Where the JSON form is only a step towards text, long base64 waits here. */
  declare setAside?: string[];

  constructor(limits: ValueLimits) {
    this.limits = limits;
  }

  charge(depth: number, objects: number): void {
    this.objects += objects;
    if (depth > this.limits.maxDepth || this.objects > this.limits.maxObjects) overspent(this.limits, depth);
  }
}

function overspent({ maxDepth, maxObjects }: ValueLimits, depth: number): never {
  if (depth > maxDepth) fail(`is nested deeper than maxDepth (${maxDepth})`);
  fail(`makes more objects than maxObjects (${maxObjects})`);
}

export function asBool(value: unknown): boolean {
  return typeof value === "boolean" ? value : expected(value, "true or false");
}

export function asString(value: unknown): string {
  if (typeof value !== "string") expected(value, "a string");
  const wellFormed = (value as { isWellFormed?(): boolean }).isWellFormed?.() ?? !/\p{Cs}/u.test(value);
  return wellFormed ? value : fail("must not hold a lone surrogate");
}

function asInteger(value: unknown, min: number, max: number): number {
  // Adding zero turns -0 into 0.
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return (value as number) + 0;
  expected(value, `an integer from ${min} to ${max}`);
}

export function asInt(value: unknown): number {
  return asInteger(value, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
}

export function asInt32(value: unknown): number {
  return typeof value === "number" && (value | 0) === value ? value | 0 : asInteger(value, -0x8000_0000, 0x7fff_ffff);
}

export function asUint32(value: unknown): number {
  return typeof value === "number" && value >>> 0 === value ? value >>> 0 : asInteger(value, 0, 0xffff_ffff);
}

export function asInt64(value: unknown): bigint {
  if (typeof value !== "bigint") expected(value, "a bigint");
  return BigInt.asIntN(64, value) === value ? value : fail(`must be from ${-(2n ** 63n)} to ${2n ** 63n - 1n}`);
}

export function asUint64(value: unknown): bigint {
  if (typeof value !== "bigint") expected(value, "a bigint");
  return BigInt.asUintN(64, value) === value ? value : fail(`must be from 0 to ${2n ** 64n - 1n}`);
}

export function asFloat64(value: unknown): number {
  return typeof value === "number" ? value : expected(value, "a number");
}

export function asFloat32(value: unknown): number {
  const number = asFloat64(value);
  return Number.isFinite(Math.fround(number)) || !Number.isFinite(number) ? number : fail("must fit in a float32");
}

export function finite(value: number): number {
  return Number.isFinite(value) ? value : fail("must be finite");
}

/** Unlike `instanceof`, this knows values from another realm, such as a test runner's sandbox. */
function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || (ArrayBuffer.isView(value) && tagOf(value) === "Uint8Array");
}

export function asBytes(value: unknown): Uint8Array {
  return isBytes(value) ? value : expected(value, "a Uint8Array");
}

export function timeInRange(time: number): number {
  return time >= -62_135_596_800_000 && time <= 253_402_300_799_999 ? time : fail("must be a time in years 1 to 9999");
}

/** A date's milliseconds. */
export function asTime(value: unknown): number {
  if (value instanceof Date || tagOf(value) === "Date") return timeInRange((value as Date).getTime());
  expected(value, "a Date");
}

export function asObject(value: unknown): object {
  if (typeof value !== "object" || value === null || Array.isArray(value)) expected(value, "an object");
  if (value.constructor === Object) return value;
  // A date, a promise, a `FormData` and the like keep their contents out of sight, and would pass for an empty message.
  const tag = tagOf(value);
  const isBuiltIn = tag !== "Object" && (tag in globalThis || tag.endsWith("erator"));
  return isBuiltIn || typeof (value as PromiseLike<unknown>).then === "function"
    ? fail("must be a plain object")
    : value;
}

export function asList(value: unknown): readonly unknown[] {
  if (Array.isArray(value)) return value;
  return value == null ? [] : expected(value, "an array");
}

/** Refuses a `Map` or any other instance, whose contents would be lost. */
export function asMap(value: unknown): Readonly<Record<string, unknown>> {
  if (value == null) return {};
  const prototype: unknown = Object.getPrototypeOf(asObject(value));
  if (prototype !== Object.prototype && prototype !== null && Object.getPrototypeOf(prototype) !== null) {
    fail("must be a plain object");
  }
  return value as Record<string, unknown>;
}

/** Checks a oneof's case, and reads its two properties once. */
export function chosen(
  budget: Budget,
  input: unknown,
  optional: boolean,
  cases: readonly string[],
): { readonly case: string; readonly value: unknown } | undefined {
  if (optional && input == null) return undefined;
  const { case: name, value } = asObject(input) as { case: string; value: unknown };
  if (!cases.includes(name)) fail(`must have a case that is one of "${cases.join('", "')}"`);
  budget.charge(0, 1);
  return { case: name, value };
}

/** Assigns a member whose key may be `__proto__`. */
export function setEntry<Value>(map: Record<string, Value>, key: string, value: Value): void {
  if (key !== "__proto__") map[key] = value;
  else Object.defineProperty(map, key, { value, enumerable: true, writable: true, configurable: true });
}

export function checkRange(value: number | bigint, min?: number | bigint, max?: number | bigint): void {
  // Written so that NaN is within no bound.
  if (min !== undefined && !(value >= min)) fail(`must be at least ${min}`);
  if (max !== undefined && !(value <= max)) fail(`must be at most ${max}`);
}

/** A float32 at a bound such as 0.1 can arrive rounded to just beyond it, and then reads as the bound. */
export function unrounded(value: number, bound: number): number {
  return value === Math.fround(bound) ? bound : value;
}

export function checkSize(size: number, unit: string, min = 0, max = Infinity): void {
  if (size >= min && size <= max) return;
  const bound = size < min ? min : max;
  const units = bound === 1 ? unit : `${unit.replace(/y$/, "ie")}s`;
  fail(`must have at ${size < min ? "least" : "most"} ${bound} ${units}`);
}

/** Bounds the code points of well-formed text, and counts them only when its length leaves doubt. */
export function checkLength(text: string, min = 0, max = Infinity): void {
  let count = text.length;
  if (count <= max && count >= 2 * min) return;
  for (let index = 0; index < text.length; index++) {
    if ((text.charCodeAt(index) & 0xfc00) === 0xdc00) count--;
  }
  checkSize(count, "character", min, max);
}

export function checkPattern(text: string, pattern: RegExp, rule?: string): void {
  let matches: boolean;
  try {
    matches = pattern.test(text);
  } catch {
    // The engine ran out of stack for backtracking.
    fail(`is too long to match against ${pattern.source}`);
  }
  if (!matches) fail(rule ?? `must match ${pattern.source}`);
}
