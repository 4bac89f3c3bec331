import { allocateBrief } from "../../../codec/writer.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import { type FrameReader, HEADER_SIZE, writeHead, writeUint32 } from "../frame.js";
import { SEALED } from "./frames.js";

const COUNTER_SIZE = 8;
const MAC_SIZE = 32;
const MAX_RECORD_SIZE = 512 * 1024;
/** Up to here, copying a record into one piece is cheaper than writing three. */
const JOIN_UP_TO = 32 * 1024;

/** The strong HMAC. The frames of one write travel in one record, under a MAC that also covers its place in line. */
export class Seal {
  readonly #crypto = process.getBuiltinModule("node:crypto");
  readonly #sendKey: Uint8Array;
  readonly #receiveKey: Uint8Array;
  #sent = 0;
  #received = 0;

  constructor(sendKey: Uint8Array, receiveKey: Uint8Array) {
    this.#sendKey = sendKey;
    this.#receiveKey = receiveKey;
  }

  /** Whether the peer has shown that it holds the key. */
  get proven(): boolean {
    return this.#received > 0;
  }

  /** Without `signed`, filler stands in the MAC's place. */
  wrap(pieces: Uint8Array[], size: number, signed: boolean): Uint8Array[] {
    const counter = this.#sent++;
    const head = countedHead(counter, size);
    const mac = signed ? this.#mac(this.#sendKey, head, pieces) : new Uint8Array(MAC_SIZE);
    const record = [head.subarray(COUNTER_SIZE), ...pieces, mac];
    return size > JOIN_UP_TO ? record : [Buffer.concat(record)];
  }

  /** Gives the verified content of the next record, or nothing until it has all come. */
  unwrap(record: FrameReader): Uint8Array | undefined {
    if (!record.readHeader()) return undefined;
    const { status, sequence, nameLength, payloadLength } = record;
    if (status !== SEALED || sequence !== this.#received >>> 0 || nameLength > 0 || payloadLength > MAX_RECORD_SIZE) {
      throw broken();
    }
    if (!record.readPayload()) return undefined;
    const mac = record.bytes.take(MAC_SIZE);
    if (mac === undefined) return undefined;
    const { payload } = record;
    const expected = this.#mac(this.#receiveKey, countedHead(this.#received, payloadLength), [payload]);
    if (!this.#crypto.timingSafeEqual(expected, mac)) throw broken();
    this.#received++;
    record.clear();
    return payload;
  }

  #mac(key: Uint8Array, head: Uint8Array, pieces: readonly Uint8Array[]): Uint8Array {
    const hmac = this.#crypto.createHmac("sha256", key).update(head);
    for (const piece of pieces) hmac.update(piece);
    return hmac.digest();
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
