import type { Protocol } from "../contracts.js";

/** Says why a wire cannot be used as it was asked to be. `unkept` names an option whose promise it cannot keep. */
export function misfit({ name, channel, http }: Protocol, carrier: string, role: string, unkept: unknown): TypeError {
  if (carrier === "http" && http === undefined) {
    if (name === "net/rpc") return new TypeError('The wire "gob" needs a port of its own: give it alone to listen.');
    return new TypeError(
      `Over HTTP the option wire must be "jsonrpc" or "jsonrpc-1.0", or one of gRPC's family; ${name} runs over ws(s)://.`,
    );
  }
  if (carrier === "channel" && channel === undefined) return new TypeError(`${name} needs an http(s):// address.`);
  if (unkept === "hmacKey") {
    return new TypeError(`${name} cannot sign its calls, so it cannot be used with hmacKey; use TLS and a token.`);
  }
  if (unkept === "plainPeers") {
    return new TypeError(`plainPeers: false admits only extended Petrel, so it cannot be used with ${name}.`);
  }
  return new TypeError(`${name} is only for ${role === "dial" ? "servers" : "clients"}.`);
}
