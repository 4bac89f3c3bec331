import { binaryEncoding } from "../../codec/binary.js";
import type { Protocol, StartOnChannel, WireOptions } from "../../contracts.js";
import { dialPetrel } from "./dial.js";
import type { Serving } from "./extended/extended-wire.js";
import type { HelloCodec } from "./hello.js";

/** Extended Petrel alone, since no plain peer speaks WebSocket. `beforeServing` is awaited when the first call comes. */
export async function browserPetrel(options: WireOptions, beforeServing: () => Promise<unknown>): Promise<Protocol> {
  const codec = (options.codec ?? "binary") as HelloCodec;
  const encoding = codec === "json" ? (await import("../../codec/json.js")).jsonEncoding : binaryEncoding;
  const serving: Serving = async () => (await Promise.all([import("./extended/callee.js"), beforeServing()]))[0];
  const start: StartOnChannel = (link, channel) => dialPetrel(link, channel, { codec, encoding }, serving);
  return {
    name: "Petrel",
    options: ["plainPeers", "codec"],
    channel: { dial: () => start, accept: undefined },
    http: undefined,
  };
}
