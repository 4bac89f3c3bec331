import { binaryEncoding } from "../../codec/binary.js";
import { jsonEncoding } from "../../codec/json.js";
import type { Protocol, WireOptions } from "../../contracts.js";
import { acceptPetrel } from "./accept.js";
import { dialPetrel } from "./dial.js";
import { Callee } from "./extended/callee.js";
import type { Compression } from "./extended/frames.js";
import type { HelloCodec } from "./hello.js";
import type { Keyring } from "./hmac.js";
import { PlainServer } from "./plain/fallback.js";
import type { PetrelSettings } from "./settings.js";

/** Petrel v0.40, which becomes the extended wire where both ends are petrel-rpc. */
export const petrel: Protocol = {
  name: "Petrel",
  options: ["hmacKey", "plainPeers", "codec", "compression"],
  channel: {
    dial(options) {
      const settings = settingsOf(options);
      const plain = new PlainServer(settings);
      return (link, channel) => dialPetrel(link, channel, settings, { Callee }, plain);
    },
    accept(options) {
      const settings = settingsOf(options);
      return (link, channel) => acceptPetrel(link, channel, settings);
    },
  },
  http: undefined,
};

export function settingsOf({ hmacKey, plainPeers, codec = "binary", compression }: WireOptions): PetrelSettings {
  return {
    keyring: hmacKey as Keyring | undefined,
    plainPeers: plainPeers !== false,
    codec: codec as HelloCodec,
    encoding: codec === "json" ? jsonEncoding : binaryEncoding,
    compressions: compression as Compression[] | undefined,
  };
}
