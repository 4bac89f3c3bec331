import type { NetworkAddress } from "../transport/address.js";
import { NodeSender } from "../transport/http/node-sender.js";
import { httpDialectOf } from "../wire/jsonrpc/dialect.js";
import { openOverHttp } from "../wire/jsonrpc/http-caller.js";
import type { WireSettings } from "../wire/settings.js";
import type { ConnectOptions } from "./connect.js";
import type { Target } from "./pool.js";

/** Checks the options, and gives the way to dial each server behind an `http(s)://` address. */
export function httpDialer(
  address: NetworkAddress,
  options: ConnectOptions,
  settings: WireSettings,
): (ip: string | undefined) => Target["dial"] {
  const dialect = httpDialectOf(options.wire, settings);
  return (ip) => async (link) => {
    const sender = new NodeSender(link, address, options, ip);
    link.attach(sender);
    await sender.connect();
    openOverHttp(link, sender, dialect);
  };
}
