import type { LinkPort } from "../../contracts.js";
import { invalid, type RpcError } from "../../errors/rpc-error.js";
import type { GotalkFormat } from "./format.js";
import type { Outbox } from "./outbox.js";

/** What the calls of one link share, in both directions. */
export interface Session {
  readonly link: LinkPort;
  readonly format: GotalkFormat;
  readonly outbox: Outbox;
  /** Counts stream items that have arrived and have not been taken. */
  countUnread(change: number): void;
  /** Gives `Busy` while those items keep the link from reading. */
  unreadRefusal(): RpcError | undefined;
  /** Reading may have been held for something that is now over. */
  readOn(): void;
}

/** What an item costs on top of its length, so that tiny ones count too. */
export const ITEM_OVERHEAD = 128;

export function checkItem(payload: Uint8Array): Uint8Array {
  if (payload.length === 0) throw invalid("", "a stream on gotalk cannot hold empty bytes, which would end it");
  return payload;
}
