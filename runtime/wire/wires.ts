import type { PeerLink } from "../link/link.js";
import { checkChoice } from "../support/options.js";
import type { Channel } from "../transport/channel.js";
import type { JsonRpcWireName } from "./jsonrpc/dialect.js";
import { acceptPetrel } from "./petrel/accept.js";
import { dialPetrel } from "./petrel/dial.js";
import { PlainServer } from "./petrel/plain/fallback.js";
import type { WireSettings } from "./settings.js";

export type WireName = "petrel" | "petrel-0.36" | "jsonrpc" | "jsonrpc-lsp" | "jsonrpc-1.0";

/** Puts a wire on a link's channel. The wire opens the link when its handshake, if it has one, is done. */
export type StartWire = (link: PeerLink, channel: Channel) => void;

/** A wire that runs over a stream of bytes. Both functions throw a `TypeError` for settings that it cannot honour. */
export interface ChannelWire {
  /** Called once for each server that a client knows of. */
  client(settings: WireSettings): StartWire;
  server(settings: WireSettings): StartWire;
}

const petrel: ChannelWire = {
  client(settings) {
    const plain = new PlainServer(settings);
    return (link, channel) => dialPetrel(link, channel, settings, plain);
  },
  server: (settings) => (link, channel) => acceptPetrel(link, channel, settings),
};

async function loadJsonRpc(name: JsonRpcWireName): Promise<ChannelWire> {
  return (await import("./jsonrpc/channel-wire.js")).jsonRpcWire(name);
}

/** Every wire but the default is imported when it is first asked for. */
const wires: Record<WireName, () => Promise<ChannelWire>> = {
  petrel: async () => petrel,
  jsonrpc: () => loadJsonRpc("jsonrpc"),
  "jsonrpc-lsp": () => loadJsonRpc("jsonrpc-lsp"),
  "jsonrpc-1.0": () => loadJsonRpc("jsonrpc-1.0"),
  "petrel-0.36": async () => (await import("./petrel/plain/v036.js")).petrel036,
};

export function loadWire(name: WireName = "petrel"): Promise<ChannelWire> {
  checkChoice("wire", name, Object.keys(wires));
  return wires[name]();
}
