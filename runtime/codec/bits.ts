// Eight bytes under several views. Arithmetic on bigints allocates, and a `DataView`'s methods for them are slow.
const { buffer } = /* @__PURE__ */ Int32Array.of(1, 0);

export const halves: Int32Array = /* @__PURE__ */ new Int32Array(buffer);
export const asBigint: BigInt64Array = /* @__PURE__ */ new BigInt64Array(buffer);
export const asDouble: Float64Array = /* @__PURE__ */ new Float64Array(buffer);
export const asFloats: Float32Array = /* @__PURE__ */ new Float32Array(buffer);

/** Where each half is, in this machine's byte order. */
export const HIGH: number = new Uint8Array(buffer)[0] as number;
export const LOW: number = 1 - HIGH;
