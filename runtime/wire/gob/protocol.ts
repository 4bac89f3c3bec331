import type { Protocol, StartOnChannel, WireOptions } from "../../contracts.js";
import { ReadLoop } from "../../transport/read-loop.js";
import { type Dialect, netRpc, rpc2 } from "./dialect.js";
import { GobWire } from "./gob-wire.js";
import { Tunnel } from "./tunnel.js";

function protocolOf(dialect: Dialect): Protocol {
  const start =
    ({ tunnel }: WireOptions): StartOnChannel =>
    (link, channel) => {
      const open = (loop: ReadLoop): void => link.open(new GobWire(link, channel, loop, dialect));
      if (tunnel === undefined) open(new ReadLoop(link, channel));
      else new Tunnel(link, channel, tunnel as URL, open);
    };
  return { name: dialect.name, options: [], channel: { dial: start, accept: start }, http: undefined };
}

export const gob: Protocol = protocolOf(netRpc);
export const gobRpc2: Protocol = protocolOf(rpc2);
