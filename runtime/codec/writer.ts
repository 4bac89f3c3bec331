import { asBigint, HIGH, halves, LOW } from "./bits.js";
import {
  asBool,
  asBytes,
  asFloat32,
  asFloat64,
  asInt,
  asInt32,
  asInt64,
  asString,
  asTime,
  asUint32,
  asUint64,
  Budget,
  type ValueLimits,
} from "./check.js";
import { allocatePayload } from "./memory.js";
import { NodeBuffer, putCodePoints, putUtf8 } from "./utf8.js";

export type Write = (writer: Writer, value: unknown, depth: number) => void;

export const slabSize = 16_384;
/** From this size, bytes wait outside the slab and are copied once, into the finished payload. */
const largeBytes = 4096;
/** Up to this length, a loop beats the cost of a call into the engine, and the size always fits in one byte. */
const shortText = 42;

/** Writes payloads one after another into a slab. A finished payload's bytes are never written to again. */
export class Writer extends Budget {
  buffer: ArrayBufferLike = new ArrayBuffer(0);
  bytes: Uint8Array = new Uint8Array(this.buffer);
  view: DataView = new DataView(this.buffer);
  /** Where the current payload starts in the slab. */
  start = 0;
  pos = 0;
  /** Large bytes, each with its offset in the finished payload, and their total size. */
  held: { offset: number; readonly bytes: Uint8Array }[] = [];
  heldSize = 0;
  readonly #newSlab: (size: number) => Uint8Array;

  constructor(limits: ValueLimits, newSlab: (size: number) => Uint8Array) {
    super(limits);
    this.#newSlab = newSlab;
  }

  /** Makes room for `size` more bytes. */
  reserve(size: number): void {
    if (this.pos + size > this.bytes.length) this.#move(size);
  }

  #move(size: number): void {
    const written = this.pos - this.start;
    const bytes = this.#newSlab(Math.max(slabSize, 2 * written + size + 64));
    if (written > 0) bytes.set(this.bytes.subarray(this.start, this.pos));
    this.bytes = bytes;
    this.buffer = bytes.buffer;
    this.view = new DataView(this.buffer);
    this.start = 0;
    this.pos = written;
  }

  finish(): Uint8Array {
    const size = this.pos - this.start;
    // A payload that is a small part of an outgrown slab is copied out, so as not to pin it.
    if (this.heldSize === 0 && (this.bytes.length <= slabSize || 3 * size > this.bytes.length)) {
      const payload = new Uint8Array(this.buffer, this.start, size);
      this.start = this.pos;
      return payload;
    }
    const payload = allocatePayload(size + this.heldSize);
    let from = this.start;
    let to = 0;
    for (const { offset, bytes } of this.held) {
      payload.set(this.bytes.subarray(from, from + offset - to), to);
      payload.set(bytes, offset);
      from += offset - to;
      to = offset + bytes.length;
    }
    payload.set(this.bytes.subarray(from, this.pos), to);
    return payload;
  }

  /** Readies the writer for the next payload, whether or not this one was finished. */
  reset(): void {
    this.pos = this.start;
    this.objects = 0;
    if (this.heldSize > 0) this.held = [];
    this.heldSize = 0;
    if (this.bytes.length > slabSize) this.#move(0);
  }
}

function varint(w: Writer, value: number): void {
  const { bytes } = w;
  let { pos } = w;
  let rest = value;
  for (; rest > 127; rest >>>= 7) bytes[pos++] = rest | 128;
  bytes[pos] = rest;
  w.pos = pos + 1;
}

function varint64(w: Writer, lowBits: number, highBits: number): void {
  let low = lowBits;
  for (let high = highBits; high !== 0; high >>>= 7) {
    w.bytes[w.pos++] = low | 128;
    low = (low >>> 7) | (high << 25);
  }
  varint(w, low >>> 0);
}

/** Writes a tag, or none for an item of a packed list, and leaves room for any number or short text after it. */
function begin(w: Writer, tag: number): void {
  w.reserve(3 * shortText + 6);
  if (tag > 127) varint(w, tag);
  else if (tag !== 0) w.bytes[w.pos++] = tag;
}

/** Starts a field whose length is not known yet, on the guess that it fits in a byte. Pass the result to `close`. */
export function open(w: Writer, tag: number): number {
  begin(w, tag);
  return ++w.pos - w.start + w.heldSize;
}

export function close(w: Writer, offset: number): void {
  const size = w.pos - w.start + w.heldSize - offset;
  if (size < 128) w.bytes[w.pos - size - 1] = size;
  else widen(w, offset, size);
}

/** Moves a field's contents up, to make room for a longer length. */
function widen(w: Writer, offset: number, size: number): void {
  const extra = ((31 - Math.clz32(size)) / 7) | 0;
  let inSlab = size;
  for (let index = w.held.length - 1; index >= 0; index--) {
    const held = w.held[index];
    if (held === undefined || held.offset < offset) break;
    held.offset += extra;
    inSlab -= held.bytes.length;
  }
  w.reserve(extra);
  const from = w.pos - inSlab;
  w.bytes.copyWithin(from + extra, from, w.pos);
  w.pos = from - 1;
  varint(w, size);
  w.pos += inSlab;
}

export function writeMessage(w: Writer, tag: number, write: Write, value: unknown, depth: number): void {
  const offset = open(w, tag);
  write(w, value, depth);
  close(w, offset);
}

/** Appends well-formed text, with no tag or length. */
export function putText(w: Writer, text: string): void {
  // Room for the worst case would triple the memory that a long text takes, so that one is measured where it can be.
  w.reserve((text.length > largeBytes && NodeBuffer?.byteLength(text)) || 3 * text.length);
  w.pos += putUtf8(w.bytes, text, w.pos);
}

/** Appends bytes, with no tag or length. */
export function putBytes(w: Writer, bytes: Uint8Array): void {
  const size = bytes.length;
  w.charge(0, 1);
  if (size >= largeBytes) {
    // A view of fixed length throws, rather than leave a gap, if a getter shrinks its buffer meanwhile.
    w.held.push({ offset: w.pos - w.start + w.heldSize, bytes: bytes.subarray(0, size) });
    w.heldSize += size;
  } else if (size > 0) {
    w.reserve(size);
    w.bytes.set(bytes, w.pos);
    w.pos += size;
  }
}

// Each writer of a scalar checks its value and returns it. It leaves out a zero, as protobuf does, unless `always`.

export function writeString(w: Writer, tag: number, value: unknown, always?: boolean): string {
  if (typeof value !== "string" || value.length > shortText) putLongText(w, tag, asString(value));
  else if (value.length > 0 || always) putShortText(w, tag, value);
  return value as string;
}

function putLongText(w: Writer, tag: number, text: string): void {
  const offset = open(w, tag);
  putText(w, text);
  close(w, offset);
}

function putShortText(w: Writer, tag: number, text: string): void {
  begin(w, tag);
  const { bytes } = w;
  const { length } = text;
  const start = w.pos + 1;
  let index = 0;
  // Four at a time, since checking the string and the slab for each costs more than copying it.
  for (const { view } = w; index + 4 <= length; index += 4) {
    const even = text.charCodeAt(index) | (text.charCodeAt(index + 2) << 16);
    const odd = text.charCodeAt(index + 1) | (text.charCodeAt(index + 3) << 16);
    if ((even | odd) & ~0x7f_007f) break;
    view.setInt32(start + index, even | (odd << 8), true);
  }
  const end = putCodePoints(bytes, start + index, text, index);
  bytes[start - 1] = end - start;
  w.pos = end;
}

export function writeBytes(w: Writer, tag: number, value: unknown, always?: boolean): Uint8Array {
  const bytes = asBytes(value);
  if (bytes.length > 0 || always) {
    begin(w, tag);
    varint(w, bytes.length);
  }
  putBytes(w, bytes);
  return bytes;
}

/** Writes any safe integer as a varint of 64 bits. */
function putInteger(w: Writer, tag: number, value: number, always?: boolean): number {
  if (value === 0 && !always) return value;
  begin(w, tag);
  if (value >= 0 && value <= 0x7fff_ffff) varint(w, value | 0);
  else varint64(w, value | 0, Math.floor(value / 2 ** 32) | 0);
  return value;
}

export function writeBool(w: Writer, tag: number, value: unknown, always?: boolean): void {
  putInteger(w, tag, asBool(value) ? 1 : 0, always);
}

export function writeInt(w: Writer, tag: number, value: unknown, always?: boolean): number {
  return putInteger(w, tag, asInt(value), always);
}

export function writeInt32(w: Writer, tag: number, value: unknown, always?: boolean): number {
  return putInteger(w, tag, asInt32(value), always);
}

export function writeUint32(w: Writer, tag: number, value: unknown, always?: boolean): number {
  return putInteger(w, tag, asUint32(value), always);
}

export function writeSint32(w: Writer, tag: number, value: unknown, always?: boolean): number {
  const number = asInt32(value);
  putInteger(w, tag, ((number << 1) ^ (number >> 31)) >>> 0, always);
  return number;
}

/** Begins a field of fixed size, and returns the place for its value. */
function fixed(w: Writer, tag: number, size: number): number {
  begin(w, tag);
  w.pos += size;
  return w.pos - size;
}

function putFixed32(w: Writer, tag: number, value: number, always: boolean | undefined): number {
  if (value === 0 && !always) return value;
  const pos = fixed(w, tag, 4);
  w.view.setUint32(pos, value, true);
  return value;
}

export function writeFixed32(w: Writer, tag: number, value: unknown, always?: boolean): number {
  return putFixed32(w, tag, asUint32(value), always);
}

export function writeSfixed32(w: Writer, tag: number, value: unknown, always?: boolean): number {
  return putFixed32(w, tag, asInt32(value), always);
}

export function writeFloat32(w: Writer, tag: number, value: unknown, always?: boolean): number {
  const number = asFloat32(value);
  if (Object.is(number, 0) && !always) return number;
  const pos = fixed(w, tag, 4);
  w.view.setFloat32(pos, number, true);
  return number;
}

export function writeFloat64(w: Writer, tag: number, value: unknown, always?: boolean): number {
  const number = asFloat64(value);
  if (Object.is(number, 0) && !always) return number;
  const pos = fixed(w, tag, 8);
  w.view.setFloat64(pos, number, true);
  return number;
}

function putFixed64(w: Writer, tag: number, value: bigint, always: boolean | undefined): bigint {
  if (value === 0n && !always) return value;
  const pos = fixed(w, tag, 8);
  w.view.setBigUint64(pos, value, true);
  return value;
}

export function writeFixed64(w: Writer, tag: number, value: unknown, always?: boolean): bigint {
  return putFixed64(w, tag, asUint64(value), always);
}

export function writeSfixed64(w: Writer, tag: number, value: unknown, always?: boolean): bigint {
  return putFixed64(w, tag, asInt64(value), always);
}

function putBigint(w: Writer, tag: number, value: bigint, always: boolean | undefined, zigzag: boolean): bigint {
  if (value === 0n && !always) return value;
  begin(w, tag);
  asBigint[0] = value;
  const low = halves[LOW] as number;
  const high = halves[HIGH] as number;
  if (zigzag) varint64(w, (low << 1) ^ (high >> 31), ((high << 1) | (low >>> 31)) ^ (high >> 31));
  else varint64(w, low, high);
  return value;
}

export function writeInt64(w: Writer, tag: number, value: unknown, always?: boolean): bigint {
  return putBigint(w, tag, asInt64(value), always, false);
}

export function writeUint64(w: Writer, tag: number, value: unknown, always?: boolean): bigint {
  return putBigint(w, tag, asUint64(value), always, false);
}

export function writeSint64(w: Writer, tag: number, value: unknown, always?: boolean): bigint {
  return putBigint(w, tag, asInt64(value), always, true);
}

/** Writes the fields of a `google.protobuf.Timestamp`, whose nanoseconds are never negative. */
export function writeTimestamp(w: Writer, value: unknown): void {
  const time = asTime(value);
  const seconds = Math.floor(time / 1000);
  w.charge(0, 1);
  putInteger(w, 8, seconds);
  putInteger(w, 16, (time - seconds * 1000) * 1e6);
}
