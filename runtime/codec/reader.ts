import { asBigint, asDouble, asFloats, HIGH, halves, int32At, LOW } from "./bits.js";
import { asInt, asInt32, asUint32, Budget, fail, setEntry, timeInRange, type ValueLimits } from "./check.js";
import { allocate } from "./memory.js";
import { keyAt, latin1At, NodeBuffer, textAt } from "./utf8.js";

/** `rest` holds the places of the parts still to read, last first, when a message arrived in several. */
export type Read<Value> = (reader: Reader, depth: number, rest?: number[]) => Value;

/** Where a message's parts start, for it may arrive in several, to be merged. Zero means that none has. */
export type Parts = number | number[];

const STRETCH_SIZE = 256;
const LONGEST_CUT_TEXT = 64;

export class Reader extends Budget {
  declare readonly bytes: Uint8Array;
  /** Whether a value may be a view of `bytes`. */
  declare readonly shares: boolean;
  /** The end of the current message. */
  declare end: number;
  pos = 0;
  /** The number and wire type of the current field. */
  field = 0;
  wire = 0;
  /** Some of the bytes, as Latin-1. A page has no quick way to make that. */
  declare stretch: string;
  declare stretchStart: number;

  constructor(bytes: Uint8Array, limits: ValueLimits, shares: boolean) {
    super(limits);
    this.bytes = bytes;
    this.shares = shares;
    this.end = bytes.length;
    if (NodeBuffer) {
      this.stretch = "";
      this.stretchStart = 0;
    }
  }

  /** Moves to the message's next field, if it has one. */
  next(rest?: number[]): boolean {
    if (this.pos >= this.end && (rest === undefined || !nextPart(this, rest))) return false;
    // Most tags are one byte, which needs no further check.
    let tag = this.bytes[this.pos] as number;
    if (tag >= 8 && tag < 128) this.pos++;
    else tag = widerTag(this);
    this.field = tag >>> 3;
    this.wire = tag & 7;
    return true;
  }

  /** Passes over a field that the schema does not know. */
  skip(depth: number): void {
    const { field, wire } = this;
    if (wire === 0) varint(this);
    else if (wire === 2) take(this, size(this));
    else if (wire === 1 || wire === 5) take(this, wire === 1 ? 8 : 4);
    else {
      expectWire(this, 3);
      this.charge(depth + 1, 0);
      while ((this.next() || cutShort()) && this.wire !== 4) this.skip(depth + 1);
      if (this.field !== field) fail("has a group that ends wrongly");
    }
  }
}

function overlong(): never {
  fail("has an overlong varint");
}

function cutShort(): never {
  fail("is cut short");
}

function expectWire(r: Reader, wire: number): void {
  if (r.wire !== wire) fail("has the wrong wire type");
}

/** Steps over `count` bytes, and returns where they start. */
function take(r: Reader, count: number): number {
  const { pos } = r;
  if (count < 0 || count > r.end - pos) cutShort();
  r.pos = pos + count;
  return pos;
}

/** A varint as a signed number, which is inexact only beyond the safe integers. */
function varint(r: Reader): number {
  // Kept this small so that it is inlined everywhere.
  const { pos } = r;
  const byte = pos < r.end ? (r.bytes[pos] as number) : 128;
  if (byte > 127) return widerVarint(r);
  r.pos = pos + 1;
  return byte;
}

function widerVarint(r: Reader): number {
  const { bytes, end } = r;
  for (let { pos } = r, value = 0, shift = 0; pos < end && shift < 28; shift += 7) {
    const byte = bytes[pos++] as number;
    value |= (byte & 127) << shift;
    if (byte < 128) {
      r.pos = pos;
      return value;
    }
  }
  return longVarint(r);
}

/** Also leaves the exact 64 bits in `halves`. */
function longVarint(r: Reader): number {
  const { bytes, end } = r;
  let { pos } = r;
  let low = 0;
  let high = 0;
  for (let shift = 0, byte = 128; byte > 127; shift += 7) {
    if (pos >= end) cutShort();
    byte = bytes[pos++] as number;
    if (shift < 32) low |= (byte & 127) << shift;
    if (shift === 28) high = (byte & 127) >> 4;
    else if (shift > 28) high |= (byte & 127) << (shift - 32);
    if (shift === 63 && byte > 1) fail("has a varint of more than 64 bits");
  }
  r.pos = pos;
  halves[LOW] = low;
  halves[HIGH] = high;
  return high === 0 && low >= 0 ? low : high * 2 ** 32 + (low >>> 0);
}

function widerTag(r: Reader): number {
  const tag = widerVarint(r);
  if (tag < 8 || tag > 0xffff_ffff) fail("has a field number out of range");
  return r.bytes[r.pos - 1] === 0 ? overlong() : tag;
}

function size(r: Reader): number {
  expectWire(r, 2);
  const { pos } = r;
  const byte = pos < r.end ? (r.bytes[pos] as number) : 128;
  if (byte > 127) return widerSize(r);
  r.pos = pos + 1;
  return byte;
}

function widerSize(r: Reader): number {
  const { pos } = r;
  const count = widerVarint(r);
  // Some writers pad a length, to fill it in later, but never beyond the five bytes that protobuf allows.
  return r.pos - pos > 5 && count >>> 0 === count ? overlong() : count;
}

/** Confines the reader to a part that `defer` has already measured. */
function enter(r: Reader, part: number): void {
  r.pos = part;
  r.end = r.bytes.length;
  const length = varint(r);
  r.end = r.pos + length;
}

function nextPart(r: Reader, rest: number[]): boolean {
  while (r.pos >= r.end && rest.length > 0) enter(r, rest.pop() as number);
  return r.pos < r.end;
}

/** Reads a message that stands alone, as an item of a list does. */
export function readMessage<Value>(r: Reader, read: Read<Value>, depth: number): Value {
  const outer = narrow(r);
  const value = read(r, depth);
  r.end = outer;
  return value;
}

export type Key = string | number | bigint;

export function readEntry<Value>(r: Reader, read: Read<[Key, Value]>, depth: number, map: Record<string, Value>): void {
  const entry = readMessage(r, read, depth);
  const key = entry[0];
  if (typeof key === "number") map[key] = entry[1];
  else setEntry(map, String(key), entry[1]);
}

/** Confines the reader to the current field's contents, and returns the end to restore. */
function narrow(r: Reader): number {
  const { end } = r;
  const start = take(r, size(r));
  r.end = r.pos;
  r.pos = start;
  return end;
}

/** Notes where a singular message is. It is read once all its parts are known, since only the whole can be checked. */
export function defer(r: Reader, earlier: Parts): Parts {
  const part = r.pos;
  take(r, size(r));
  if (typeof earlier === "number") return earlier === 0 ? part : [earlier, part];
  earlier.push(part);
  return earlier;
}

/** Reads deferred parts as one message. No parts at all make an empty one. */
export function readParts<Value>(r: Reader, read: Read<Value>, depth: number, parts: Parts): Value {
  const { pos, end } = r;
  if (typeof parts === "number" && parts !== 0) enter(r, parts);
  else r.end = pos;
  const value = read(r, depth, typeof parts === "number" ? undefined : parts.reverse());
  r.pos = pos;
  r.end = end;
  return value;
}

/** If the current field is a packed list, enters it and returns the end to restore. Returns 0 for a lone item. */
export function unpack(r: Reader, itemWire: number): number {
  if (r.wire !== 2) return 0;
  const outer = narrow(r);
  r.wire = itemWire;
  return outer;
}

export function readString(r: Reader): string {
  const count = size(r);
  const start = take(r, count);
  return (NodeBuffer && count <= LONGEST_CUT_TEXT && asciiAt(r, start, count)) || textAt(r.bytes, start, count);
}

/** Making a string costs far more than cutting one, so neighbours are cut from one stretch, which is all that they pin. */
function asciiAt(r: Reader, start: number, count: number): string | undefined {
  const { bytes } = r;
  const end = start + count;
  for (let at = start; at < end; at++) if ((bytes[at] as number) > 127) return undefined;
  // Written so that it also holds for a reader of version 0.1.0, which has no stretch.
  if (!(start >= r.stretchStart && end <= r.stretchStart + r.stretch.length)) {
    r.stretch = latin1At(bytes, start, Math.min(start + STRETCH_SIZE, bytes.length));
    r.stretchStart = start;
  }
  return r.stretch.slice(start - r.stretchStart, end - r.stretchStart);
}

export function readKey(r: Reader): string {
  const count = size(r);
  return keyAt(r.bytes, take(r, count), count);
}

/** The next `count` bytes. They are copied unless they are most of their buffer, which a view would pin. */
export function takeBytes(r: Reader, count: number): Uint8Array {
  const { buffer, byteOffset } = r.bytes;
  const view = new Uint8Array(buffer, byteOffset + take(r, count), count);
  r.charge(0, 1);
  if (r.shares && 2 * count > buffer.byteLength) return view;
  const copy = allocate(count);
  copy.set(view);
  return copy;
}

export function readBytes(r: Reader): Uint8Array {
  return takeBytes(r, size(r));
}

export function noBytes(r: Reader): Uint8Array {
  r.charge(0, 1);
  return new Uint8Array(0);
}

function integer(r: Reader): number {
  expectWire(r, 0);
  return varint(r);
}

export function readBool(r: Reader): boolean {
  return integer(r) !== 0;
}

export function readInt(r: Reader): number {
  return asInt(integer(r));
}

export function readInt32(r: Reader): number {
  return asInt32(integer(r));
}

export function readUint32(r: Reader): number {
  return asUint32(integer(r));
}

export function readSint32(r: Reader): number {
  const zigzag = integer(r);
  if (zigzag >>> 0 !== zigzag) asInt32(Infinity);
  return (zigzag >>> 1) ^ -(zigzag & 1);
}

export function readInt64(r: Reader): bigint {
  expectWire(r, 0);
  longVarint(r);
  return asBigint[0] as bigint;
}

export function readUint64(r: Reader): bigint {
  return BigInt.asUintN(64, readInt64(r));
}

export function readSint64(r: Reader): bigint {
  expectWire(r, 0);
  longVarint(r);
  const low = halves[LOW] as number;
  const high = halves[HIGH] as number;
  halves[LOW] = ((low >>> 1) | (high << 31)) ^ -(low & 1);
  halves[HIGH] = (high >>> 1) ^ -(low & 1);
  return asBigint[0] as bigint;
}

export function readSfixed32(r: Reader): number {
  expectWire(r, 5);
  return int32At(r.bytes, take(r, 4));
}

export function readFixed32(r: Reader): number {
  return readSfixed32(r) >>> 0;
}

export function readFloat32(r: Reader): number {
  halves[0] = readSfixed32(r);
  return asFloats[0] as number;
}

function loadHalves(r: Reader): void {
  expectWire(r, 1);
  const pos = take(r, 8);
  halves[LOW] = int32At(r.bytes, pos);
  halves[HIGH] = int32At(r.bytes, pos + 4);
}

export function readSfixed64(r: Reader): bigint {
  loadHalves(r);
  return asBigint[0] as bigint;
}

export function readFixed64(r: Reader): bigint {
  return BigInt.asUintN(64, readSfixed64(r));
}

export function readFloat64(r: Reader): number {
  loadHalves(r);
  return asDouble[0] as number;
}

/** Reads the fields of a `google.protobuf.Timestamp`. */
export function readTimestamp(r: Reader, depth: number, rest?: number[]): Date {
  let seconds = 0;
  let nanoseconds = 0;
  r.charge(0, 1);
  while (r.next(rest)) {
    if (r.field === 1) seconds = integer(r);
    else if (r.field === 2) nanoseconds = integer(r);
    else r.skip(depth);
  }
  if (nanoseconds < 0 || nanoseconds > 999_999_999) fail("must have nanoseconds from 0 to 999999999");
  return new Date(timeInRange(seconds * 1000 + Math.floor(nanoseconds / 1e6)));
}
