import type { Encoding } from "../../codec/codec.js";
import type { Compression } from "./extended/frames.js";
import type { HelloCodec } from "./hello.js";
import type { Keyring } from "./hmac.js";

/** What Petrel makes of the options of a server or client. */
export interface PetrelSettings {
  readonly keyring?: Keyring | undefined;
  readonly plainPeers?: boolean;
  /** What a client asks for. */
  readonly codec: HelloCodec;
  readonly encoding: Encoding;
  /** Best first. */
  readonly compressions?: readonly Compression[] | undefined;
}
