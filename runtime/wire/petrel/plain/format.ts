import { jsonEncoding } from "../../../codec/json.js";
import type { Limits } from "../../../contracts.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { PetrelFormat, tooLarge } from "../format.js";

/** For statuses that arrive with no text. */
const BARE_MESSAGES: Readonly<Record<string, string>> = {
  TooLarge: "The payload is over the receiver's limit",
  BadHmac: "The peer refused the MAC; give both ends the same hmacKey",
};

/** Payloads on a plain connection, whose peer may be Go's Petrel. */
export class PlainFormat extends PetrelFormat {
  constructor(limits: Limits) {
    super(jsonEncoding, limits);
  }

  override decodeFailure(status: number, payload: Uint8Array, methodName: string): RpcError {
    return inOurWords(super.decodeFailure(status, payload, methodName));
  }
}

/** Go sends some failures with no text, and one as two numbers. */
export function inOurWords(failure: RpcError): RpcError {
  const { status, name, message } = failure;
  const overLimit = name === "TooLarge" ? /^(\d+) > (\d+)$/.exec(message) : null;
  if (overLimit !== null) return tooLarge(Number(overLimit[1]), Number(overLimit[2]), "the receiver's");
  return message === name && name in BARE_MESSAGES ? new RpcError(status, BARE_MESSAGES[name]) : failure;
}
