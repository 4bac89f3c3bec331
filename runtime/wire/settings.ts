import type { Serving } from "./petrel/extended/extended-wire.js";
import type { Compression } from "./petrel/extended/frames.js";
import type { CodecName } from "./petrel/hello.js";
import type { Keyring } from "./petrel/hmac.js";

/** The options of a server or client that only wires read. */
export interface WireSettings {
  readonly keyring: Keyring | undefined;
  readonly plainPeers: boolean;
  /** What a client asks for. */
  readonly codec: CodecName;
  readonly positionalParams?: boolean | undefined;
  readonly compression: Compression | undefined;
  readonly serving: Serving;
}
