import type { Channel, StartOnChannel, WireOptions } from "../contracts.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { PeerLink } from "../link/link.js";
import { insideOf } from "../server/inside.js";
import type { Server } from "../server/server.js";
import { formatAddress, parseAddress } from "../transport/address.js";
import { dialSocket, type SocketAddress } from "../transport/dial-socket.js";
import { isPipe, openPipe, type Pipe, watchPipe } from "../transport/pipe.js";
import { StreamChannel } from "../transport/stream-channel.js";
import { tunnelsThroughHttp, upgradeHeadersOf, wires } from "../wire/node-registry.js";
import { loadRole } from "../wire/registry.js";
import { serversOf, within } from "./lookup.js";
import type { ConnectOptions, Destination } from "./node-options.js";
import type { Target } from "./pool.js";

/** Gives the servers that stand behind a destination now, or after `patienceMs` those known before. Never rejects. */
export type FindTargets = (patienceMs?: number) => Promise<Target[]>;

/** Checks a destination against the options, and loads what it needs. */
export async function finderFor(
  destination: Exclude<Destination, URL>,
  options: ConnectOptions,
  wireOptions: WireOptions,
): Promise<FindTargets> {
  if (isPipe(destination)) watchPipe(destination);
  if (typeof destination === "string" && options.lazy && /^\.{0,2}\//.test(destination)) return pageOnly(destination);
  const address = typeof destination === "string" ? parseAddress(destination, options.tls !== undefined) : undefined;
  const isHttp = address?.scheme === "http" || address?.scheme === "https";
  const tunnel = isHttp && tunnelsThroughHttp(options.wire) ? address.url : undefined;
  if (tunnel !== undefined && (options.fetch ?? options.headers) !== undefined) {
    throw new TypeError(
      `The wire "${options.wire}" makes no HTTP requests but its CONNECT, so it takes neither fetch nor headers.`,
    );
  }
  if (isHttp && tunnel === undefined) {
    const newWire = await loadRole(wires, options.wire, "http", "dial", wireOptions);
    const { fetchDial, httpDial } = await import("./http-dialer.js");
    if (options.fetch !== undefined) {
      const target = {
        key: destination,
        address: address.url.href.replace(/\?.*/, ""),
        dial: await fetchDial(address, options, newWire()),
      };
      return async () => [target];
    }
    return socketFinder(destination as string, address, options, (ip) => httpDial(address, options, ip, newWire()));
  }
  if (options.fetch !== undefined) throw new TypeError("The option fetch is for an http(s):// address.");
  const newWire = await loadRole(wires, options.wire, "channel", "dial", { ...wireOptions, tunnel });
  if (address !== undefined && address.scheme !== "stdio") {
    return socketFinder(destination as string, address, options, socketDialer(address, options, newWire));
  }
  if (options.tls !== undefined) throw new TypeError("The option tls is for an address; a stream is used as it is.");
  const start = newWire();
  const core = insideOf(destination)?.core;
  let target: Target;
  if (destination === "stdio:") {
    const channel = (await import("../transport/stdio.js")).ownStdio();
    target = { key: channel, address: destination, once: true, dial: (link) => startOn(link, channel, start) };
  } else if (core !== undefined) {
    const serve = await core.channelWire(options.wire);
    const { memoryPair } = await import("../transport/memory.js");
    target = streamTarget("memory:", start, () => {
      const [ours, theirs] = memoryPair();
      core.acceptChannel(new StreamChannel(theirs, theirs), { address: "memory:" }, serve);
      return ours;
    });
  } else if (isServerOfAnotherCopy(destination)) {
    const { memoryPair } = await import("../transport/memory.js");
    target = streamTarget("memory:", start, async () => {
      const [ours, theirs] = memoryPair();
      await destination.accept(theirs, { wire: options.wire });
      return ours;
    });
  } else if (typeof destination === "function") {
    target = streamTarget("stream:", start, destination);
  } else if (isPipe(destination)) {
    target = { ...streamTarget("stream:", start, () => destination), once: true };
  } else {
    throw new TypeError(
      "connect takes an address such as tcp://host:port, a Server, a duplex stream or a child process.",
    );
  }
  return async () => [target];
}

/** A framework runs a page's modules on its server too, where nothing is wrong until one makes a call. */
function pageOnly(path: string): FindTargets {
  const address = path.replace(/\?.*/, "");
  const dial = (): never => {
    throw new RpcError(Status.Unsupported, `${address} is relative to a page; outside one, give a whole address`);
  };
  return async () => [{ key: path, address, dial }];
}

function isServerOfAnotherCopy(destination: Destination): destination is Server {
  return typeof (destination as Partial<Server> | undefined)?.accept === "function";
}

function streamTarget(address: string, start: StartOnChannel, open: () => Pipe | Promise<Pipe>): Target {
  return {
    key: open,
    address,
    async dial(link: PeerLink) {
      const opened = await openPipe(await open());
      if (address === "stream:") link.peer.address = opened.address;
      startOn(link, opened.channel, start);
    },
  };
}

function startOn(link: PeerLink, channel: Channel, start: StartOnChannel): void {
  link.attach(channel);
  if (!link.ended) start(link, channel);
}

/** Gives the way to dial one of the servers behind an address. Throws a `TypeError` for options that do not fit. */
type Dialer = (ip: string | undefined) => Target["dial"];

function socketDialer(address: SocketAddress, options: ConnectOptions, newWire: () => StartOnChannel): Dialer {
  return (ip) => {
    const start = newWire();
    return async (link) => {
      if (address.scheme !== "ws" && address.scheme !== "wss") {
        return start(link, await dialSocket(link, address, options, ip));
      }
      const { dialWebSocket } = await import("../transport/websocket/dial.js");
      const own = options.headers && (await (await import("./headers.js")).headerReader(options.headers)());
      const headers = { ...upgradeHeadersOf(options.wire, address.url), ...own };
      if (link.ended) return;
      return dialWebSocket(link, address, { ...options, headers }, ip, (channel) => start(link, channel));
    };
  };
}

function socketFinder(text: string, address: SocketAddress, options: ConnectOptions, dialer: Dialer): FindTargets {
  const targetAt = (shown: string, server?: string, ip?: string): Target => ({
    key: `${text} ${server}`,
    // A query may hold a token, and this is what errors and logs show.
    address: address.scheme === "unix" ? shown : shown.replace(/\?.*/, ""),
    dial: dialer(ip),
  });
  let targets = [targetAt(text)];
  return async (patienceMs) => {
    if (address.scheme === "unix") return targets;
    try {
      const lookup = serversOf(address.host, options.lookup);
      const servers = await (patienceMs === undefined ? lookup : within(patienceMs, lookup));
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
