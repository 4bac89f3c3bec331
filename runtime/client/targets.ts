import type { Duplex } from "node:stream";
import type { PeerLink } from "../link/link.js";
import { hostOf } from "../server/host.js";
import { type Address, formatAddress, parseAddress } from "../transport/address.js";
import { dialSocket } from "../transport/dial-socket.js";
import { isStream, StreamChannel } from "../transport/stream-channel.js";
import type { PetrelSettings } from "../wire/petrel/settings.js";
import { loadWire, type StartWire } from "../wire/wires.js";
import type { ConnectOptions, Destination } from "./connect.js";
import { serversOf } from "./lookup.js";
import type { Target } from "./pool.js";

/** Gives the servers that stand behind a destination now. Never rejects. */
export type FindTargets = () => Promise<Target[]>;

/** Checks a destination against the options, and loads what it needs. */
export async function finderFor(
  destination: Destination,
  options: ConnectOptions,
  settings: PetrelSettings,
): Promise<FindTargets> {
  const wire = await loadWire(options.wire);
  if (typeof destination === "string") {
    const address = parseAddress(destination, options.tls !== undefined);
    return socketFinder(destination, address, options, () => wire.client(settings));
  }
  if (options.tls !== undefined) throw new TypeError("The option tls is for an address; a stream is used as it is.");
  const start = wire.client(settings);
  const host = hostOf(destination);
  let target: Target;
  if (host !== undefined) {
    const serve = wire.server(host.settings);
    const { memoryPair } = await import("../transport/memory.js");
    target = streamTarget("memory:", start, () => {
      const [ours, theirs] = memoryPair();
      host.acceptStream(theirs, theirs, "memory:", serve);
      return ours;
    });
  } else if (typeof destination === "function") {
    target = streamTarget("stream:", start, destination);
  } else if (isStream(destination)) {
    target = { ...streamTarget("stream:", start, () => destination), once: true };
  } else {
    throw new TypeError("connect takes an address such as tcp://host:port, a Server, or a duplex stream.");
  }
  return async () => [target];
}

function streamTarget(address: string, start: StartWire, open: () => Duplex | Promise<Duplex>): Target {
  return {
    key: open,
    address,
    async dial(link: PeerLink) {
      const stream = await open();
      const channel = new StreamChannel(stream, stream);
      link.attach(channel);
      if (!link.ended) start(link, channel);
    },
  };
}

function socketFinder(text: string, address: Address, options: ConnectOptions, newWire: () => StartWire): FindTargets {
  if (address.scheme === "stdio" || address.scheme === "http" || address.scheme === "https") {
    throw new TypeError(`Addresses that begin with ${address.scheme}: are not supported.`);
  }
  const targetAt = (shown: string, server?: string, ip?: string): Target => {
    const start = newWire();
    return {
      key: `${text} ${server}`,
      // A query may hold a token, and this is what errors and logs show.
      address: address.scheme === "unix" ? shown : shown.replace(/\?.*/, ""),
      async dial(link) {
        if (address.scheme !== "ws" && address.scheme !== "wss") {
          return start(link, await dialSocket(link, address, options, ip));
        }
        const { dialWebSocket } = await import("../transport/websocket/dial.js");
        return dialWebSocket(link, address, options, ip, (channel) => start(link, channel));
      },
    };
  };
  let targets = [targetAt(text)];
  return async () => {
    if (address.scheme === "unix") return targets;
    try {
      const servers = await serversOf(address.host, options.lookup);
      // A lone server is dialled by name, which tries both families. It keeps its link when others join it.
      if (servers.length === 1) targets = [targetAt(text, servers[0])];
      else if (servers.length > 1)
        targets = servers.map((ip) => targetAt(formatAddress(address.scheme, ip, address.port), ip, ip));
    } catch {
      // The servers found last time may well be up. If there are none, dialling by name reports the failure.
    }
    return targets;
  };
}
