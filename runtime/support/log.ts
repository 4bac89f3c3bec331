import { ignore, isThenable } from "./deferred.js";

type Write = (fields: object, message: string) => void;

/** Fits pino and `console`. A cause is in the field `err`. */
export interface Logger {
  /** Links that open and close. */
  debug?: Write;
  /** Peers that misbehave or cannot be reached. */
  warn: Write;
  /** Failures of your own handlers and callbacks. */
  error: Write;
}

export const defaultLogger: Logger = {
  warn: ignore,
  error: (fields, message) => console.error("petrel-rpc: %s:", message, (fields as { err?: unknown }).err),
};

export function log(logger: Logger, level: keyof Logger, fields: object, message: string): void {
  try {
    logger[level]?.(fields, message);
  } catch {
    // There is nowhere left to report a logger's own failure, and it must not take a connection down.
  }
}

/** Runs a user's callback that has no caller to fail to. */
export function runCallback(logger: Logger, name: string, callback: () => unknown): void {
  const report = (err: unknown): void => log(logger, "error", { err }, `${name} failed`);
  try {
    const result = callback();
    if (isThenable(result)) result.then(undefined, report);
  } catch (error) {
    report(error);
  }
}
