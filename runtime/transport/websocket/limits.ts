import type { Limits } from "../../link/options.js";
import { MAX_BINARY_MESSAGE } from "./channel.js";

/** Options for `ws`. It reads a message whole, so it needs a limit of its own, with room for the wire to refuse first. */
export function wsOptions({ maxPayload }: Limits): { maxPayload: number; perMessageDeflate: false } {
  return { maxPayload: Math.min(maxPayload + MAX_BINARY_MESSAGE, 2 ** 31 - 1), perMessageDeflate: false };
}
