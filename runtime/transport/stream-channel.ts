import type { Duplex, Readable, Writable } from "node:stream";
import type { Channel, Receiver } from "../contracts.js";
import { ignore, soon } from "../support/deferred.js";
import { Timer } from "../support/timer.js";
import { nextTurn } from "./next-turn.js";
import { withTlsAdvice } from "./socket-errors.js";

/** Closing a socket with input unread resets it, which can destroy our last words, so the peer gets time to close. */
const LINGER_MS = 500;
const TLS_RECORD_SIZE = 16 * 1024;

interface Referable {
  ref?(): unknown;
  unref?(): unknown;
}

/** A channel over Node streams: a socket or another duplex, or a pair such as a process's standard input and output. */
export class StreamChannel implements Channel {
  readonly messages = undefined;
  readonly #input: Readable & Referable;
  readonly #output: Writable & Referable;
  #receiver: Receiver | undefined;
  #writing = false;
  /** A stream that has no socket beneath it can answer from inside `write`. */
  #early: (() => void)[] | undefined;

  constructor(input: Readable, output: Writable) {
    this.#input = input;
    this.#output = output;
    // An error is reported at `close`. A TLS socket that meets one after its handshake does not close by itself.
    input.on("error", (error) => input.destroy(error));
    if (output !== (input as unknown)) output.on("error", ignore);
  }

  start(receiver: Receiver): void {
    const input = this.#input;
    const output = this.#output;
    this.#receiver = receiver;
    const close = (): void => {
      this.#deliver(() => this.#receiver?.close(withTlsAdvice(input.errored ?? output.errored ?? undefined)));
    };
    input.on("data", (bytes: Uint8Array) => {
      if (this.#writing || this.#early !== undefined) this.#deliver(() => this.#receiver?.data(bytes));
      else this.#receiver?.data(bytes);
    });
    input.on("end", () => this.#deliver(() => this.#receiver?.end()));
    output.on("drain", () => this.#deliver(() => this.#receiver?.drain()));
    output.on("close", close);
    // Half of a pair closes after its `end` as a matter of course.
    if (output !== (input as unknown)) input.on("close", () => input.readableEnded || close());
    if (output.destroyed || input.readableEnded) soon(close);
    input.resume();
  }

  get recordSize(): number {
    return "encrypted" in this.#output ? TLS_RECORD_SIZE : Infinity;
  }

  /** Any other stream may pass on the very bytes that it is given. */
  get isFlushed(): boolean {
    return this.#output.writableLength === 0 && this.#output instanceof process.getBuiltinModule("node:net").Socket;
  }

  write(pieces: readonly Uint8Array[]): boolean {
    const output = this.#output;
    if (output.writableEnded || output.destroyed) return true;
    this.#writing = true;
    let hasRoom = true;
    if (pieces.length > 1) output.cork();
    for (const piece of pieces) hasRoom = output.write(piece);
    if (pieces.length > 1) output.uncork();
    this.#writing = false;
    // `write` also says no for a large piece that the kernel took whole.
    return hasRoom || output.writableLength === 0;
  }

  pause(): void {
    this.#input.pause();
  }

  resume(): void {
    this.#input.resume();
  }

  keepAlive(needed: boolean): void {
    this.#input[needed ? "ref" : "unref"]?.();
    if (this.#output !== (this.#input as unknown)) this.#output[needed ? "ref" : "unref"]?.();
  }

  end(): Promise<void> {
    const output = this.#output;
    const started = this.#receiver !== undefined;
    this.#receiver = undefined;
    if (!started || output.destroyed) {
      this.destroy();
      return Promise.resolve();
    }
    this.keepAlive(true);
    return new Promise((resolve) => {
      let linger: Timer | undefined;
      const finish = (): void => {
        linger?.cancel();
        this.destroy();
        resolve();
      };
      output.once("close", finish);
      this.#input.resume();
      output.end(() => {
        if (this.#input.readableEnded || output.destroyed) return finish();
        this.#input.once("end", finish);
        linger = new Timer(LINGER_MS, finish, true);
      });
    });
  }

  destroy(): void {
    this.#input.destroy();
    this.#output.destroy();
  }

  #deliver(event: () => void): void {
    if (this.#early !== undefined) {
      this.#early.push(event);
    } else if (this.#writing) {
      const early = [event];
      this.#early = early;
      nextTurn(() => {
        this.#early = undefined;
        for (const next of early) next();
      });
    } else {
      event();
    }
  }
}

export function isStream(value: unknown): value is Duplex {
  const stream = value as Partial<Duplex> | undefined;
  return typeof stream?.pipe === "function" && typeof stream.write === "function";
}
