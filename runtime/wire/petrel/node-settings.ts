import { checkChoice, type EndpointOptions } from "../../link/options.js";
import { Callee } from "./extended/callee.js";
import { deflate } from "./extended/deflate.js";
import type { CodecName } from "./hello.js";
import { Keyring } from "./hmac.js";
import type { PetrelSettings } from "./settings.js";

export function petrelSettings(
  options: EndpointOptions &
    Pick<PetrelSettings, "positionalParams"> & { readonly hmacKey?: unknown; readonly codec?: CodecName | undefined },
  isServer: boolean,
): PetrelSettings {
  checkChoice("compression", options.compression, ["deflate"]);
  return {
    keyring: options.hmacKey === undefined ? undefined : new Keyring(options.hmacKey, isServer),
    plainPeers: options.plainPeers ?? true,
    codec: options.codec ?? "binary",
    positionalParams: options.positionalParams,
    compression: options.compression === undefined ? undefined : deflate(),
    serving: { Callee },
  };
}
