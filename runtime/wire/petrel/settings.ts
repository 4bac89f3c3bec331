import type { Serving } from "./extended/extended-wire.js";
import type { Compression } from "./extended/frames.js";
import type { CodecName } from "./hello.js";
import type { Keyring } from "./hmac.js";

/** The options of a server or client that only wires read. */
export interface PetrelSettings {
  readonly keyring: Keyring | undefined;
  readonly plainPeers: boolean;
  /** What a client asks for. */
  readonly codec: CodecName;
  readonly positionalParams?: boolean | undefined;
  readonly compression: Compression | undefined;
  readonly serving: Serving;
}
