import type { WireTraits } from "../../contracts.js";

/** Those on a channel. HTTP adds metadata, and takes away calls from the server. */
export const TRAITS: WireTraits = {
  name: "JSON-RPC",
  kinds: ["unary", "notify"],
  metadata: false,
  closeNotice: false,
  mixesNotifications: true,
  interleaves: false,
};
