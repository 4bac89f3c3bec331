import { relative, resolve, sep } from "node:path";
import type { Readable } from "node:stream";

/** A command's view of its process, so that tests can run commands in theirs. */
export interface Io {
  /** Relative paths start here. */
  readonly cwd: string;
  /** Opened only by a command that reads it. */
  stdin?(): Readable & { readonly isTTY?: boolean };
  stdout(text: string | Uint8Array): void;
  stderr(text: string): void;
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Whether standard error shows colours. */
  readonly color: boolean;
  /** Stops a command that would otherwise run for ever. */
  readonly signal?: AbortSignal;
}

/** Success, findings or failure, wrong usage. */
export type ExitCode = 0 | 1 | 2;

/** Ends a command with a message for the user, and no stack. */
export class CommandError extends Error {
  readonly hint: string | undefined;
  readonly exitCode: ExitCode;

  constructor(message: string, hint?: string, exitCode: ExitCode = 1) {
    super(message);
    this.hint = hint;
    this.exitCode = exitCode;
  }
}

/** Prints a `CommandError` or a refusal by the operating system. Anything else is a bug, and is thrown again. */
export function reportFailure(io: Io, error: unknown): ExitCode {
  if (error instanceof CommandError) {
    io.stderr(`error: ${error.message}\n${error.hint ? `hint: ${error.hint}\n` : ""}`);
    return error.exitCode;
  }
  if (!(error instanceof Error && "syscall" in error)) throw error;
  io.stderr(`error: ${error.message}\n`);
  return 1;
}

/** A path as the user would type it, with forward slashes. */
export function displayPath({ cwd }: Pick<Io, "cwd">, path: string): string {
  return relative(cwd, resolve(cwd, path)).replaceAll(sep, "/") || ".";
}

/** Text from a file or a peer, with tabs of a known width and nothing that could steer a terminal. */
export function printable(text: string): string {
  return text.replaceAll("\t", "    ").replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029]/gu, "\uFFFD");
}

/** `1 file`, `2 files`. */
export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}
