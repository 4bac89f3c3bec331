// Eight bytes under several views. Arithmetic on bigints allocates, and a `DataView`'s methods for them are slow.
const { buffer } = /* @__PURE__ */ Int32Array.of(1, 0);

export const halves: Int32Array = /* @__PURE__ */ new Int32Array(buffer);
export const asBigint: BigInt64Array = /* @__PURE__ */ new BigInt64Array(buffer);
export const asDouble: Float64Array = /* @__PURE__ */ new Float64Array(buffer);
export const asFloats: Float32Array = /* @__PURE__ */ new Float32Array(buffer);

/** Where each half is, in this machine's byte order. */
export const HIGH: number = new Uint8Array(buffer)[0] as number;
export const LOW: number = 1 - HIGH;

/** Little-endian. This costs less than making a `DataView` of each payload. */
export function int32At(bytes: Uint8Array, pos: number): number {
  const low = (bytes[pos] as number) | ((bytes[pos + 1] as number) << 8);
  return low | ((bytes[pos + 2] as number) << 16) | ((bytes[pos + 3] as number) << 24);
}
