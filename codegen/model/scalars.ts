import type { BigIntegerName, IntegerName, ScalarName } from "./model.js";

type Bounds = readonly [least: bigint, most: bigint];

const signed = (bits: bigint): Bounds => [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
const unsigned = (bits: bigint): Bounds => [0n, 2n ** bits - 1n];

export const integerBounds: Readonly<Record<IntegerName | BigIntegerName, Bounds>> = {
  int: [BigInt(Number.MIN_SAFE_INTEGER), BigInt(Number.MAX_SAFE_INTEGER)],
  int32: signed(32n),
  uint32: unsigned(32n),
  sint32: signed(32n),
  fixed32: unsigned(32n),
  sfixed32: signed(32n),
  int64: signed(64n),
  uint64: unsigned(64n),
  sint64: signed(64n),
  fixed64: unsigned(64n),
  sfixed64: signed(64n),
};

export const scalarNames: ReadonlySet<string> = new Set([
  ...["string", "bool", "float32", "float64", "bytes", "timestamp", "json"],
  ...Object.keys(integerBounds),
]);

export function isScalarName(name: string): name is ScalarName {
  return scalarNames.has(name);
}

export function isIntegerName(name: string): name is IntegerName | BigIntegerName {
  return Object.hasOwn(integerBounds, name);
}
