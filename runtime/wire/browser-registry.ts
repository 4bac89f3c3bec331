import type { Protocol } from "../contracts.js";
import { browserPetrel } from "./petrel/browser.js";
import type { Registry } from "./registry.js";

export type JsonRpcWireName = "jsonrpc" | "jsonrpc-lsp" | "jsonrpc-1.0";
export type BrowserWireName = "petrel" | JsonRpcWireName | "connect" | "gotalk";

/** Few pages are ever called, so each wire awaits `beforeServing`, which loads the code for that, before it serves. */
export function browserWires(beforeServing: () => Promise<unknown>): Registry<BrowserWireName> {
  const jsonRpc = (name: JsonRpcWireName) => async (): Promise<Protocol> =>
    (await Promise.all([import("./jsonrpc/browser.js"), beforeServing()]))[0].browserJsonRpc(name);
  return {
    petrel: (options) => browserPetrel(options, beforeServing),
    jsonrpc: jsonRpc("jsonrpc"),
    "jsonrpc-lsp": jsonRpc("jsonrpc-lsp"),
    "jsonrpc-1.0": jsonRpc("jsonrpc-1.0"),
    connect: async (options) => (await import("./grpc/connect/browser.js")).browserConnect(options),
    gotalk: async () => (await Promise.all([import("./gotalk/protocol.js"), beforeServing()]))[0].gotalk,
  };
}
