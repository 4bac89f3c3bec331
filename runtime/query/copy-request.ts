/**
 * A query's call is made later, and again, and must still be the one that its key names. `structuredClone` would refuse
 * a Proxy, such as Vue's. An instance of a class stays as it is, since its fields may be getters.
 */
export function copyRequest<Value>(value: Value): Value {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copyRequest) as Value;
  // By tag, which holds across realms.
  const tag = Object.prototype.toString.call(value);
  if (tag === "[object Uint8Array]") return new Uint8Array(value as unknown as Uint8Array) as Value;
  if (tag === "[object Date]") return new Date((value as unknown as Date).getTime()) as Value;
  const copied = (entries: [unknown, unknown][]): [unknown, unknown][] =>
    entries.map(([name, member]) => [name, copyRequest(member)]);
  if (tag === "[object Map]") return new Map(copied([...(value as unknown as Map<unknown, unknown>)])) as Value;
  const isPlain = Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;
  return isPlain ? Object.fromEntries(copied(Object.entries(value))) : value;
}
