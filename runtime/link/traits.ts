import type { OutgoingCall } from "../call/outgoing-call.js";
import { hasOwnMetadata } from "../codec/metadata.js";
import type { WireTraits } from "../contracts.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";

/** Throws `Unsupported` for a call that needs what its wire lacks. */
export function checkTraits({ name, kinds, metadata }: WireTraits, call: OutgoingCall): void {
  let lacked: string | undefined;
  if (!kinds.includes(call.kind)) {
    lacked = kinds.length === 0 ? "calls in this direction" : call.kind === "notify" ? "notifications" : "streams";
  } else if (!metadata && hasOwnMetadata(call.metadataToSend)) {
    lacked = "metadata";
  }
  if (lacked !== undefined)
    throw new RpcError(Status.Unsupported, `${call.name} cannot be sent: ${name} has no ${lacked}`);
}
