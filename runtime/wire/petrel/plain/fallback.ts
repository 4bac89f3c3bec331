import type { Channel, LinkPort } from "../../../contracts.js";
import { Fallback } from "../../../errors/refusals.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import type { ReadLoop } from "../../../transport/read-loop.js";
import { TlsError } from "../../../transport/socket-errors.js";
import type { PlainFallback } from "../dial.js";
import type { FrameReader } from "../frame.js";
import type { PetrelSettings } from "../settings.js";
import { DISCONNECTED, PlainCaller } from "./caller.js";
import { inOurWords } from "./format.js";
import { missingMac, PlainFramer, wrongMac } from "./framer.js";

/** What a client remembers of one server that may turn out to speak only plain Petrel. */
export class PlainServer implements PlainFallback {
  /** Set when the server has found the hello too large, for the one dial that follows. */
  #helloRefused = false;
  #sentHello = true;
  readonly #settings: PetrelSettings;

  constructor(settings: PetrelSettings) {
    this.#settings = settings;
  }

  sendsHello(): boolean {
    this.#sentHello = !this.#helloRefused;
    this.#helloRefused = false;
    return this.#sentHello;
  }

  proceed(link: LinkPort, channel: Channel, loop: ReadLoop, frame: FrameReader): boolean {
    const { keyring, plainPeers } = this.#settings;
    if (!plainPeers) {
      throw new RpcError(Status.Unsupported, `${link.peer.address} speaks only plain Petrel, and plainPeers is false`);
    }
    const framer = new PlainFramer(channel, loop, keyring, frame);
    const verified = framer.readMac();
    if (verified === undefined) return false;
    if (!verified) throw wrongMac();
    if (frame.payload[0] !== 0) throw otherVersion(link, frame);
    frame.clear();
    link.open(new PlainCaller(link, framer));
    return true;
  }

  explain(failure: RpcError, frame: FrameReader, link: LinkPort): RpcError {
    const cause = inOurWords(failure);
    const { keyring, plainPeers } = this.#settings;
    if (frame.partsRead < 3) {
      // A TLS alert has named the cause already.
      if (cause.cause instanceof TlsError) return cause;
      // Node refuses a client's certificate by hanging up.
      const tls = link.peer.address.startsWith("tls:") ? "accepts this client's certificate" : "does not expect TLS";
      const fix = `check that it is a Petrel server, that it ${tls}, and that both ends agree on wire and hmacKey`;
      return new RpcError(cause.status, `${cause.message}, with no answer to the handshake; ${fix}`, { cause });
    }
    if (frame.status === Status.Ok) return keyring === undefined ? cause : missingMac(cause);
    // Anyone could have sent this 402, and with a key the shorter handshake would hand them a reusable MAC.
    if (frame.status === Status.TooLarge && plainPeers && keyring === undefined && this.#sentHello) {
      this.#helloRefused = true;
      return new Fallback(cause.status, cause.message);
    }
    if (frame.status === DISCONNECTED) return new RpcError(Status.Unavailable, `${link.peer.address} hung up at once`);
    if (frame.status === Status.UnknownMethod) {
      return new RpcError(Status.ProtocolMismatch, `${link.peer.address} has no PROTOCHECK; it needs Petrel v0.40`);
    }
    if (frame.status === Status.ProtocolMismatch && frame.payload.length === 1) return otherVersion(link, frame);
    if (frame.status !== Status.ReadFailed || !cause.message.includes("HMAC")) return cause;
    const fix =
      keyring === undefined
        ? "it has an HMAC key and this client has no hmacKey"
        : "a bug makes Go's Petrel v0.40 fail every MAC, so use TLS in place of hmacKey, or Petrel v0.36";
    return new RpcError(Status.ReadFailed, `${link.peer.address} answered "${cause.message}": ${fix}`);
  }
}

function otherVersion(link: LinkPort, { payload }: FrameReader): RpcError {
  return new RpcError(
    Status.ProtocolMismatch,
    `${link.peer.address} speaks version ${payload[0]} of Petrel, not version 0`,
  );
}
