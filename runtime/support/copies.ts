/** Any value, as far as its shape tells which class it is of. */
interface Shape extends Omit<Readonly<Record<string, unknown>>, "constructor"> {
  readonly constructor?: Readonly<Record<string, unknown>> & NewableFunction;
}

/**
 * Makes `instanceof` a class hold for the same class of another installed copy of this package, which a contract
 * package may well bring along. Gives the symbol under which every instance has its own copy's `mark`.
 */
export function recogniseCopies(
  type: NewableFunction,
  name: string,
  mark: unknown,
  fits: (value: Shape) => unknown,
): symbol {
  const brand = Symbol.for(`petrel-rpc.${name}`);
  Object.defineProperty(type.prototype, brand, { value: mark });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: NewableFunction, value: unknown): boolean {
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === "object" && value !== null && (brand in value || Boolean(fits(value as Shape)));
    },
  });
  return brand;
}
