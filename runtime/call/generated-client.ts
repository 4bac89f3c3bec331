// What generated clients need in order to behave as ordinary objects.
import type { Connection } from "../model/call.js";

/**
 * Gives a client its connection. A private field would throw behind a proxy, and a declared one would be part of the
 * client's type. Reactive proxies leave a function as it is, so the connection itself is never wrapped.
 */
export function attach(client: object, connection: Connection): void {
  Object.defineProperty(client, "~connection", { value: () => connection, configurable: true });
}

export function connectionOf(client: object): Connection {
  return (client as { "~connection"(): Connection })["~connection"]();
}

/**
 * For a client's method that is called `toJSON`. `JSON.stringify` passes that a key, and test runners nothing, which
 * is what a real call may pass too. Only they read the members of the result at once, so the call waits a microtask
 * to see whether that happens.
 */
export function unlessSerialized<Result>(firstArgument: unknown, send: () => Result): Result {
  if (firstArgument !== undefined && typeof firstArgument !== "string") return send();
  let result: Result | undefined;
  let isSerialized = false;
  const start = (): Promise<unknown> & AsyncIterable<unknown> => {
    result ??= send();
    return result as never;
  };
  void Promise.resolve().then(() => void (isSerialized || start()));
  return Object.create(Promise.prototype, {
    // biome-ignore lint/suspicious/noThenProperty: it stands in for the call's promise
    then: { value: (...handlers: []) => start().then(...handlers) },
    [Symbol.asyncIterator]: { value: () => start()[Symbol.asyncIterator]() },
    client: {
      enumerable: true,
      get(): undefined {
        isSerialized = true;
      },
    },
  });
}
