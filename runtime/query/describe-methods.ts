import type { Connection } from "../model/call.js";
import type { Method } from "../model/method.js";

/**
 * Gives the methods of a generated client, by their names in TypeScript. A client does not list them, so a twin is made
 * on a connection that answers each call with the method itself. That also works for code of older releases.
 */
export function describeMethods(client: object): Map<string, Method> {
  let generated: object | null = client === null || typeof client !== "object" ? null : Object.getPrototypeOf(client);
  // The class that extends nothing is the generated one.
  while (generated !== null && Object.getPrototypeOf(Object.getPrototypeOf(generated) ?? {}) !== null) {
    generated = Object.getPrototypeOf(generated);
  }
  const names = Object.getOwnPropertyNames(generated ?? {}).filter((name) => name !== "constructor");
  if (generated === null || Object.getPrototypeOf(generated) === null) {
    throw new TypeError("queries takes a generated client, such as `new ShopClient(connection)`.");
  }
  const probe: Pick<Connection, "~call"> = { "~call": (method) => method };
  const twin = Reflect.construct(generated.constructor, [probe]);
  return new Map(names.map((name) => [name, twin[name]({})]));
}
