import type { WireOptions } from "../contracts.js";
import { compressionsFor } from "./petrel/extended/compression.js";
import { Keyring } from "./petrel/hmac.js";
import { petrel } from "./petrel/protocol.js";
import { checkWireOptions, compressionNames, type Registry } from "./registry.js";

export type { HmacKey } from "./petrel/hmac.js";

export type WireName =
  | "petrel"
  | "petrel-0.36"
  | "jsonrpc"
  | "jsonrpc-lsp"
  | "jsonrpc-1.0"
  | "grpc"
  | "grpc-web"
  | "connect"
  | "gotalk"
  | "gob"
  | "gob-rpc2";

export const wires: Registry<WireName> = {
  petrel: async () => petrel,
  jsonrpc: async () => (await import("./jsonrpc/protocol.js")).jsonRpc("jsonrpc"),
  "jsonrpc-lsp": async () => (await import("./jsonrpc/protocol.js")).jsonRpc("jsonrpc-lsp"),
  "jsonrpc-1.0": async () => (await import("./jsonrpc/protocol.js")).jsonRpc("jsonrpc-1.0"),
  "petrel-0.36": async () => (await import("./petrel/plain/v036.js")).petrel036,
  grpc: async (options) => (await import("./grpc/protocol.js")).grpcFamily("gRPC", options),
  "grpc-web": async (options) => (await import("./grpc/protocol.js")).grpcFamily("gRPC-Web", options),
  connect: async (options) => (await import("./grpc/protocol.js")).grpcFamily("Connect", options),
  gotalk: async () => (await import("./gotalk/protocol.js")).gotalk,
  gob: async () => (await import("./gob/protocol.js")).gob,
  "gob-rpc2": async () => (await import("./gob/protocol.js")).gobRpc2,
};

/** Whether an `http(s)://` address means a bare socket, on which the wire, given it as `tunnel`, sends a `CONNECT`. */
export function tunnelsThroughHttp(wire: unknown): boolean {
  return wire === "gob";
}

/** What a wire's servers demand of a WebSocket's upgrade. */
export function upgradeHeadersOf(wire: WireName | undefined, { origin }: URL): Record<string, string> {
  return wire === "gotalk" ? { origin: origin.replace("ws", "http") } : {};
}

/** The versions of HTTP that a client tries, best first, by their names in ALPN. */
export function httpVersionsOf(wire: WireName | undefined): readonly string[] {
  return wire === "grpc" ? ["h2"] : wire === "connect" ? ["h2", "http/1.1"] : ["http/1.1"];
}

/** Reads `hmacKey` now, so that a bad one fails at once, and the caller may wipe its own copy. */
export function wireOptionsOf(options: object, isServer: boolean): WireOptions {
  const checked = checkWireOptions(options);
  const { hmacKey, compression } = checked;
  return {
    ...checked,
    hmacKey: hmacKey === undefined ? undefined : new Keyring(hmacKey, isServer),
    compression: compression === undefined ? undefined : compressionsFor(compressionNames(compression)),
  };
}
