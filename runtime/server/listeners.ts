import { deferred, ignore } from "../support/deferred.js";
import { log } from "../support/log.js";
import { now } from "../support/timer.js";
import type { Listener } from "../transport/listen-socket.js";
import type { ServerCore } from "./core.js";

/** The addresses that a server listens on, and its stopping, which one that fails brings about. */
export class Listeners {
  readonly #core: ServerCore;
  readonly #all: Listener[] = [];
  readonly #closed = deferred();
  #failure: Error | undefined;

  constructor(core: ServerCore) {
    this.#core = core;
    // A failure is logged too, so nobody is obliged to watch this promise.
    this.#closed.promise.catch(ignore);
  }

  get closed(): Promise<void> {
    return this.#closed.promise;
  }

  async add(listen: (onError: (error: Error) => void) => Promise<Listener>): Promise<string> {
    const core = this.#core;
    this.#checkOpen();
    const listener = await listen((error) => this.#fail(error));
    if (core.isClosing) listener.close();
    this.#checkOpen();
    this.#all.push(listener);
    // A child process whose parent has gone has nothing left to do.
    listener.spent?.then(() => (this.#all.length === 1 && !core.isClosing ? this.close() : undefined));
    return listener.address;
  }

  async close(graceMs: number = this.#core.endpoint.limits.graceMs): Promise<void> {
    const listeners = this.#all.splice(0);
    const endsAt = now() + graceMs;
    for (const listener of listeners) {
      if (listener.closesLast) listener.drain?.();
      else listener.close();
    }
    await this.#core.close(graceMs);
    await Promise.all(listeners.map((listener) => listener.closesLast && listener.close(endsAt - now())));
    if (this.#failure === undefined) this.#closed.resolve();
    else this.#closed.reject(this.#failure);
  }

  #checkOpen(): void {
    if (this.#core.isClosing) throw new Error("The server has been closed; make a new one to listen again.");
  }

  #fail(error: NodeJS.ErrnoException): void {
    const { logger } = this.#core.endpoint;
    // One connection could not be accepted, as when the process is out of files. The listener itself is sound.
    if (error.syscall === "accept") {
      log(logger, "warn", { err: error }, "Accepting a connection failed");
      return;
    }
    log(logger, "error", { err: error }, "A listener failed");
    this.#failure ??= error;
    this.close();
  }
}
