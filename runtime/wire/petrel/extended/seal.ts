import { allocateBrief } from "../../../codec/memory.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { ByteReader, NO_BYTES } from "../../../transport/byte-reader.js";
import { FrameReader, HEADER_SIZE, writeHead, writeUint32 } from "../frame.js";
import { SEALED } from "./frames.js";
import { MAC_SIZE, RecordMac } from "./record-mac.js";

const COUNTER_SIZE = 8;
const MAX_RECORD_SIZE = 512 * 1024;
/** Up to here, copying a record into one piece is cheaper than writing three. */
const JOIN_UP_TO = 32 * 1024;

/** The strong HMAC. The frames of one write travel in one record, under a MAC that also covers its place in line. */
export class Seal {
  /** The verified content of the records, from which the frames are read. */
  readonly content: ByteReader = new ByteReader();
  readonly #crypto = process.getBuiltinModule("node:crypto");
  readonly #record: FrameReader;
  readonly #sendMac: RecordMac;
  readonly #receiveMac: RecordMac;
  readonly #isServer: boolean;
  #sent = 0;
  #received = 0;

  constructor(records: ByteReader, sendKey: Uint8Array, receiveKey: Uint8Array, isServer: boolean) {
    this.#record = new FrameReader(records);
    this.#sendMac = new RecordMac(sendKey);
    this.#receiveMac = new RecordMac(receiveKey);
    this.#isServer = isServer;
  }

  get midRecord(): boolean {
    return this.#record.partsRead > 0;
  }

  get takenBytes(): number {
    return this.content.memory + this.#record.payload.length;
  }

  /** Words to a client that has not proven its key go unsigned, and it would take any of them for a wrong key. */
  wouldMislead(cause: RpcError): boolean {
    return !this.#signs && cause.name !== "BadHmac";
  }

  wrap(pieces: Uint8Array[], size: number): Uint8Array[] {
    const counter = this.#sent++;
    const head = countedHead(counter, size);
    const mac = this.#signs ? this.#sendMac.of([head, ...pieces], head.length + size) : new Uint8Array(MAC_SIZE);
    const record = [head.subarray(COUNTER_SIZE), ...pieces, mac];
    return size > JOIN_UP_TO ? record : [Buffer.concat(record)];
  }

  /** Adds the next record to `content`. Returns false until it has all come. */
  unwrap(): boolean {
    const record = this.#record;
    if (!record.readHeader()) return false;
    const { status, sequence, nameLength, payloadLength } = record;
    if (status !== SEALED || sequence !== this.#received >>> 0 || nameLength > 0 || payloadLength > MAX_RECORD_SIZE) {
      throw broken();
    }
    if (!record.readPayload()) return false;
    const mac = record.bytes.take(MAC_SIZE);
    if (mac === undefined) return false;
    const { payload } = record;
    const head = countedHead(this.#received, payloadLength);
    const expected = this.#receiveMac.of([head, payload], head.length + payloadLength);
    if (!this.#crypto.timingSafeEqual(expected, mac)) throw broken();
    this.#received++;
    record.clear();
    this.content.push(payload);
    return true;
  }

  /** Until the client has shown that it holds the key, filler stands in the place of a server's MAC. */
  get #signs(): boolean {
    return !this.#isServer || this.#received > 0;
  }
}

/** The 64-bit counter, which is never sent, and then the record's header. */
function countedHead(counter: number, size: number): Uint8Array {
  const head = allocateBrief(COUNTER_SIZE + HEADER_SIZE);
  writeUint32(head, 0, counter);
  writeUint32(head, 4, Math.floor(counter / 2 ** 32));
  writeHead(head, COUNTER_SIZE, SEALED, counter, NO_BYTES, size);
  return head;
}

function broken(): RpcError {
  return new RpcError(
    Status.BadHmac,
    "A record failed its MAC: it was changed, repeated or put out of order on the way",
  );
}
