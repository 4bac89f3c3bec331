import type { EndpointOptions } from "../link/options.js";
import { checkChoice } from "../support/options.js";
import { Callee } from "./petrel/extended/callee.js";
import { deflate } from "./petrel/extended/deflate.js";
import type { CodecName } from "./petrel/hello.js";
import { Keyring } from "./petrel/hmac.js";
import type { WireSettings } from "./settings.js";

export function wireSettings(
  options: EndpointOptions &
    Pick<WireSettings, "positionalParams"> & { readonly hmacKey?: unknown; readonly codec?: CodecName | undefined },
  isServer: boolean,
): WireSettings {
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
