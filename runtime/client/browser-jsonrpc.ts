// All that a page needs for JSON-RPC, so that a bundler can put it in one chunk that most pages never load.
import { fetchSender } from "../transport/http/fetch-sender.js";
import { httpDialectOf } from "../wire/jsonrpc/dialect.js";
import { openOverHttp } from "../wire/jsonrpc/http-caller.js";
import type { WireSettings } from "../wire/settings.js";
import type { Target } from "./pool.js";

export { webSocketJsonRpcWire as jsonRpcWire } from "../wire/jsonrpc/channel-wire.js";

export function fetchDial(url: string, wire: string | undefined, settings: WireSettings): Target["dial"] {
  const dialect = httpDialectOf(wire, settings);
  return (link) => openOverHttp(link, fetchSender(url, link.endpoint.limits.maxPayload), dialect);
}
