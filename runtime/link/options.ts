import type { Link } from "../call/types.js";
import type { Logger } from "../support/log.js";

export interface Limits {
  /** Bytes in one payload or stream item that this end accepts. */
  readonly maxPayload: number;
  /** How deep a value may nest. */
  readonly maxDepth: number;
  /** How many objects one payload may become. */
  readonly maxObjects: number;
  /** Calls that one peer may have running here. */
  readonly maxCalls: number;
  /** Request bytes that one peer may have held here. */
  readonly maxHeldBytes: number;
  /** Bytes of one stream that the peer may send ahead of the reader. */
  readonly streamWindow: number;
  /** Bounds connecting: TCP, TLS, the handshake and `onConnect` together. */
  readonly connectTimeoutMs: number;
  /** Bounds silence in the middle of a frame. */
  readonly frameTimeoutMs: number;
  /** How long an extended connection may be quiet before it is probed. */
  readonly heartbeatMs: number;
  readonly heartbeatTimeoutMs: number;
  /** How long calls in progress may take to finish on `close`. */
  readonly graceMs: number;
}

export const defaultLimits: Limits = {
  maxPayload: 4 * 2 ** 20,
  maxDepth: 100,
  maxObjects: 1_000_000,
  maxCalls: 1024,
  maxHeldBytes: 64 * 2 ** 20,
  streamWindow: 256 * 2 ** 10,
  connectTimeoutMs: 10_000,
  frameTimeoutMs: 30_000,
  heartbeatMs: 15_000,
  heartbeatTimeoutMs: 10_000,
  graceMs: 10_000,
};

export type Optional<Options> = { readonly [Key in keyof Options]?: Options[Key] | undefined };

/** The options that servers and clients share. */
export interface EndpointOptions extends Optional<Limits> {
  /** The deadline of the calls that this end makes, unless a call gives its own. */
  readonly timeoutMs?: number | undefined;
  /** `false` refuses peers that speak only plain Petrel. */
  readonly plainPeers?: boolean | undefined;
  /** Compresses larger payloads on extended connections, where both ends ask for it. */
  readonly compression?: "deflate" | undefined;
  /** Without one, only failures of your own code are printed, to standard error. */
  readonly logger?: Logger | undefined;
  /** Runs for each new link, and finishes before that link's incoming calls are handled. Throwing refuses the link. */
  readonly onConnect?: ((link: Link) => unknown) | undefined;
}

export const endpointOptionNames: readonly string[] = [
  ...Object.keys(defaultLimits),
  ..."timeoutMs plainPeers compression logger onConnect interceptors reverseInterceptors hmacKey tls".split(" "),
];

/** A mistyped option would otherwise do nothing, and `hmackey` would mean no key. */
export function checkOptionNames(options: object, known: readonly string[]): void {
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    const stem = name.toLowerCase().slice(0, Math.max(3, name.length - 2));
    const [likely] = known
      .filter((candidate) => candidate.toLowerCase().includes(stem))
      .sort((one, other) => one.length - other.length);
    const fix = likely === undefined ? `the options are ${known.join(", ")}.` : `did you mean "${likely}"?`;
    throw new TypeError(`There is no option "${name}"; ${fix}`);
  }
}

export function checkChoice(name: string, value: unknown, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw new TypeError(`The option ${name} must be ${choices.map((choice) => JSON.stringify(choice)).join(" or ")}.`);
}

/** Fills in defaults. A time, named `…Ms`, is positive; anything else is a count. Either may be `Infinity`. */
export function readNumbers<Numbers extends object>(options: Optional<Numbers>, defaults: Numbers): Numbers {
  const numbers: Record<string, number> = {};
  for (const [name, fallback] of Object.entries(defaults)) {
    const value: unknown = options[name as keyof Numbers] ?? fallback;
    const isTime = name.endsWith("Ms");
    const mayBeZero = name === "graceMs";
    if (typeof value !== "number" || !(value > 0 || (mayBeZero && value === 0)) || (!isTime && value % 1 > 0)) {
      const expected = `${isTime ? "a number of milliseconds" : "a whole number"}${mayBeZero ? "" : " above 0"}`;
      throw new TypeError(
        `The option ${name} must be ${expected}, not ${typeof value === "number" ? value : `a ${typeof value}`}.`,
      );
    }
    numbers[name] = value;
  }
  return numbers as Numbers;
}
