import type { Protocol } from "../../contracts.js";
import { onChannel } from "./channel-wire.js";
import type { DialectName } from "./dialect.js";
import { WholeMessages } from "./framing.js";
import { dialOverHttp } from "./http-caller.js";

/** A page only dials, and has no byte streams, so it need not load their framings. */
export function browserJsonRpc(name: DialectName): Protocol {
  return {
    name: "JSON-RPC",
    options: ["positionalParams"],
    channel: { dial: onChannel(name, WholeMessages), accept: undefined },
    http: name === "jsonrpc-lsp" ? undefined : { dial: dialOverHttp(name), accept: undefined },
  };
}
