import type { Registry } from "./registry.js";

/** What a server can speak with nothing but `Request` and `Response`. */
export const fetchWires: Registry = {
  jsonrpc: async () => (await import("./jsonrpc/protocol.js")).jsonRpc("jsonrpc"),
  "jsonrpc-1.0": async () => (await import("./jsonrpc/protocol.js")).jsonRpc("jsonrpc-1.0"),
  "grpc-web": async (options) => (await import("./grpc/protocol.js")).grpcFamily("gRPC-Web", options),
  connect: async (options) => (await import("./grpc/protocol.js")).grpcFamily("Connect", options),
};
