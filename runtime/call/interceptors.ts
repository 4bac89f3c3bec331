import type { RpcError } from "../errors/rpc-error.js";
import type { Call } from "../model/call.js";
import type { MethodKind } from "../model/method.js";
import { type Deferred, deferred } from "../support/deferred.js";

/**
 * Wraps a call from its start to its end, streams included. `next` runs the rest and rejects with the call's
 * `RpcError`. Throwing refuses the call or replaces its error; catching an error does not turn it into a success.
 * A client's interceptor may call `next` again once it has failed, which repeats the call.
 */
export type Interceptor<Context> = (call: Context, next: () => Promise<void>) => void | Promise<void>;

/** What a client's interceptor knows of a call. */
export interface ClientCall {
  /** The method's name on the wire. */
  readonly name: string;
  readonly kind: MethodKind;
  /** On the scale of `Date.now()`. */
  readonly deadline: number | undefined;
  /** Sent with the call. Change it before `next`. */
  readonly metadata: Record<string, string>;
  /** The address of the server that the call was last sent to. */
  readonly address: string | undefined;
}

export type ServerInterceptor = Interceptor<Call>;
export type ClientInterceptor = Interceptor<ClientCall>;

/** Runs the interceptors of one connection, the first outermost. */
export class Interception<Context extends { readonly kind: MethodKind }> {
  readonly #interceptors: readonly Interceptor<Context>[];
  /** Settles when every notification so far is through, so that a slow interceptor lets nothing overtake one. */
  #notificationsPassed: Promise<void> | undefined;
  /** How many calls have yet to pass the last interceptor. */
  #entering = 0;
  #entered: Deferred<void> | undefined;
  #inInterceptor = false;

  constructor(interceptors: readonly Interceptor<Context>[]) {
    this.#interceptors = interceptors;
  }

  /** Resolves when no call is on its way through the interceptors. Gives nothing if none is now. */
  whenEntered(): Promise<void> | undefined {
    if (this.#entering > 0) this.#entered ??= deferred();
    return this.#entered?.promise;
  }

  /** `asFailure` turns what an interceptor throws into what the call ends with, which the outer ones then see. */
  async run(
    call: Context,
    start: () => Promise<void>,
    asFailure: (thrown: unknown) => RpcError,
    mayRepeat = false,
  ): Promise<void> {
    const before = this.#notificationsPassed;
    // A notification may be waiting for the call that its interceptor makes, as for a fresh token.
    const earlier = this.#inInterceptor ? undefined : before;
    const passed = call.kind === "notify" ? deferred() : undefined;
    if (passed !== undefined) this.#notificationsPassed = passed.promise.then(() => before);
    let isEntering = true;
    this.#entering++;
    const enter = (): void => {
      passed?.resolve();
      if (isEntering && --this.#entering === 0) {
        this.#entered?.resolve();
        this.#entered = undefined;
      }
      isEntering = false;
    };

    const step = async (index: number): Promise<void> => {
      const interceptor = this.#interceptors[index];
      if (interceptor === undefined) {
        await earlier;
        enter();
        return start();
      }
      let rest: Promise<void> | undefined;
      let mayCall = true;
      try {
        await this.#invoke(interceptor, call, () => {
          if (!mayCall) throw new Error("An interceptor called next() twice");
          mayCall = false;
          rest = step(index + 1);
          rest.catch(() => {
            mayCall = mayRepeat;
          });
          return rest;
        });
        if (rest === undefined) throw new Error("An interceptor returned without calling next() or throwing");
        await rest;
      } catch (thrown) {
        throw asFailure(thrown);
      }
    };

    // A step of its own keeps an interceptor's `AsyncLocalStorage.enterWith` off the socket and off the caller.
    await undefined;
    await step(0).finally(enter);
  }

  #invoke(interceptor: Interceptor<Context>, call: Context, next: () => Promise<void>): void | Promise<void> {
    const outer = this.#inInterceptor;
    this.#inInterceptor = true;
    try {
      return interceptor(call, next);
    } finally {
      this.#inInterceptor = outer;
    }
  }
}
