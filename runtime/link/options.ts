import type { Link } from "../model/call.js";
import { defaultLimits, type Limits } from "../model/limits.js";
import type { Logger } from "../support/log.js";
import type { Optional } from "../support/options.js";

/** The options that servers and clients share. */
export interface EndpointOptions extends Optional<Limits> {
  /** The deadline of the calls that this end makes, unless a call gives its own. */
  readonly timeoutMs?: number | undefined;
  /** `false` refuses peers that speak only plain Petrel. */
  readonly plainPeers?: boolean | undefined;
  /** Compresses larger payloads on extended connections, where both ends ask for it. A list is in order of preference. */
  readonly compression?: "deflate" | "zstd" | readonly ("deflate" | "zstd")[] | undefined;
  /** Without one, only failures of your own code are printed, to standard error. */
  readonly logger?: Logger | undefined;
  /** Runs for each new link, and finishes before that link's incoming calls are handled. Throwing refuses the link. */
  readonly onConnect?: ((link: Link) => unknown) | undefined;
}

export const endpointOptionNames: readonly string[] = [
  ...Object.keys(defaultLimits),
  ..."timeoutMs logger onConnect interceptors reverseInterceptors tls".split(" "),
];
