import type { Codec, Encoding, ValueLimits } from "../../codec/codec.js";
import { looseText, utf8Encoder } from "../../codec/utf8.js";
import type { PayloadFormat } from "../../contracts.js";
import { bareIssues, hasOurForm, systemErrorFrom, unknownStatus } from "../../errors/peer-errors.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status, statusName } from "../../errors/status.js";
import { NO_BYTES } from "../../transport/byte-reader.js";

/** A system error's payload is never longer, and is accepted whatever `maxPayload` is. */
export const MAX_FAILURE_SIZE = 64 * 1024;
const FIRST_OWN_STATUS = 65000;
const LONGEST_MESSAGE = 4096;

/** Values as the payloads of Petrel frames. */
export class PetrelFormat implements PayloadFormat<Uint8Array> {
  readonly #encoding: Encoding;
  readonly #limits: ValueLimits;
  readonly #peerMaxPayload: number;

  constructor(encoding: Encoding, limits: ValueLimits, peerMaxPayload = 2 ** 32 - 1) {
    this.#encoding = encoding;
    this.#limits = limits;
    this.#peerMaxPayload = peerMaxPayload;
  }

  encode(codec: Codec | undefined, value: unknown): Uint8Array {
    const payload = this.#encoding.encode(codec, value, this.#limits);
    if (payload.length > this.#peerMaxPayload) throw tooLarge(payload.length, this.#peerMaxPayload, "the receiver's");
    return payload;
  }

  decode(codec: Codec | undefined, payload: Uint8Array): unknown {
    return this.#encoding.decode(codec, payload, this.#limits);
  }

  decodeFailure(status: number, payload: Uint8Array, methodName: string): RpcError {
    return decodeFailure(status, payload, methodName);
  }
}

export function tooLarge(size: number, limit: number, whose: string): RpcError {
  return new RpcError(Status.TooLarge, `A payload of ${size} bytes is over ${whose} maxPayload of ${limit}`);
}

export function jsonBytes(value: unknown): Uint8Array {
  return utf8Encoder.encode(JSON.stringify(value));
}

/** Gives nothing for anything that is not a small JSON object. */
export function parseJsonObject(bytes: Uint8Array): Record<string, unknown> | undefined {
  try {
    const value: unknown = bytes.length > MAX_FAILURE_SIZE ? undefined : JSON.parse(looseText(bytes).trim());
    return typeof value === "object" && value !== null ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}

export function encodeFailure({ status, message, issues, retryAfterMs }: RpcError): Uint8Array {
  if (status === Status.UnknownMethod || status === Status.EmptyName || status === Status.HandlerFailed)
    return NO_BYTES;
  const shortened = message.slice(0, LONGEST_MESSAGE);
  if (status < FIRST_OWN_STATUS) return utf8Encoder.encode(shortened);
  const whole = jsonBytes({ message, issues: bareIssues(issues), retryAfterMs });
  return whole.length <= MAX_FAILURE_SIZE ? whole : jsonBytes({ message: shortened, retryAfterMs });
}

export function decodeFailure(status: number, payload: Uint8Array, subject: string): RpcError {
  const name = statusName(status);
  if (name === "UnknownStatus" || status >= FIRST_OWN_STATUS) {
    const data = name !== "UnknownStatus" && parseJsonObject(payload);
    if (hasOurForm(data)) return systemErrorFrom(status, data);
    const message = `${subject} answered with the status ${status}, which it does not declare`;
    return unknownStatus(status, message, new Uint8Array(payload));
  }
  // Go's 400 carries the payload of the reply before it.
  if (name === "UnknownMethod") return new RpcError(status, `The peer does not serve "${subject}"`);
  if (name === "EmptyName") return new RpcError(status, "The call has no name");
  if (name === "HandlerFailed") return new RpcError(status, `${subject} failed; the cause is in the peer's log`);
  return new RpcError(status, looseText(payload.subarray(0, LONGEST_MESSAGE)) || name);
}
