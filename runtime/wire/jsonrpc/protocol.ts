import type { Protocol } from "../../contracts.js";
import { onChannel } from "./channel-wire.js";
import type { DialectName } from "./dialect.js";
import { ContentLengths, Lines } from "./framing.js";
import { httpService } from "./http-callee.js";
import { dialOverHttp } from "./http-caller.js";

export function jsonRpc(name: DialectName): Protocol {
  const isLsp = name === "jsonrpc-lsp";
  const eitherEnd = onChannel(name, isLsp ? ContentLengths : Lines);
  return {
    name: "JSON-RPC",
    options: ["positionalParams", "compression"],
    channel: { dial: eitherEnd, accept: eitherEnd },
    http: isLsp ? undefined : { dial: dialOverHttp(name), accept: () => httpService },
  };
}
