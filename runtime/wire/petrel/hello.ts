// What two petrel-rpc peers say inside `PROTOCHECK`, after the version byte that is all Go reads.

import { encodeUtf8 } from "../../codec/utf8.js";
import type { Limits } from "../../contracts.js";
import { protocolFault } from "../../errors/protocol-fault.js";
import { parseJsonObject } from "./format.js";

const HELLO_PREFIX = "\0petrel-rpc extended hello ";
export const MAX_HELLO_SIZE = 4096;
const VERSION = 1;
const LARGEST_LIMIT = 2 ** 32 - 1;

export type HelloCodec = "binary" | "json";

/** What a peer accepts. */
export type PeerLimits = Pick<Limits, "maxPayload" | "maxCalls" | "maxHeldBytes" | "streamWindow">;

export interface Hello extends PeerLimits {
  /** Whether the sender has an HMAC key, so that a key on one side only fails at once. */
  readonly signed: boolean;
  /** The client lists what it wants, best first. The server's lists hold its choice. */
  readonly codecs: readonly unknown[];
  readonly compression: readonly unknown[];
}

export function isHello(payload: Uint8Array): boolean {
  for (let at = 0; at < HELLO_PREFIX.length; at++) if (payload[at] !== HELLO_PREFIX.charCodeAt(at)) return false;
  return true;
}

/** The limits as a hello carries them, which are the ones that this end must then enforce. */
export function advertised({ maxPayload, maxCalls, maxHeldBytes, streamWindow }: PeerLimits): PeerLimits {
  return {
    maxPayload: Math.min(maxPayload, LARGEST_LIMIT),
    maxCalls: Math.min(maxCalls, LARGEST_LIMIT),
    maxHeldBytes: Math.min(maxHeldBytes, LARGEST_LIMIT),
    streamWindow: Math.min(streamWindow, LARGEST_LIMIT),
  };
}

export function writeHello(limits: PeerLimits, terms: Omit<Hello, keyof PeerLimits>): Uint8Array {
  const nonce = btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(18))));
  return encodeUtf8(HELLO_PREFIX + JSON.stringify({ version: VERSION, nonce, ...terms, ...advertised(limits) }));
}

/** Members that this version does not know are ignored, and a later version is spoken to as this one. */
export function readHello(payload: Uint8Array): Hello {
  const fields = parseJsonObject(payload.subarray(HELLO_PREFIX.length)) ?? {};
  const count = (name: string): number => {
    const value = fields[name];
    if (Number.isInteger(value) && (value as number) > 0) return Math.min(value as number, LARGEST_LIMIT);
    throw protocolFault(`the hello has no valid "${name}"`);
  };
  const list = (name: string): unknown[] => (Array.isArray(fields[name]) ? fields[name] : []);
  count("version");
  return {
    signed: fields.signed === true,
    codecs: list("codecs"),
    compression: list("compression"),
    maxPayload: count("maxPayload"),
    maxCalls: count("maxCalls"),
    maxHeldBytes: count("maxHeldBytes"),
    streamWindow: count("streamWindow"),
  };
}
