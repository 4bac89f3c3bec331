import type { Wire } from "../../call/wire.js";
import { encodeUtf8 } from "../../codec/utf8.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import type { PeerLink } from "../../link/link.js";
import type { Channel } from "../../transport/channel.js";
import { type Consumer, Inlet } from "../../transport/inlet.js";
import type { WireSettings } from "../settings.js";
import { ExtendedWire } from "./extended/extended-wire.js";
import { decodeFailure, MAX_FAILURE_SIZE } from "./format.js";
import { FrameReader, HANDSHAKE_NAME, packFrame, protocolFault } from "./frame.js";
import { isHello, readHello, writeHello } from "./hello.js";

/** How a client goes on with a server that is not petrel-rpc. A browser has no such thing, as it meets none. */
export interface PlainFallback {
  /** Asked once a dial. A server that finds the hello too large is sent the version byte alone. */
  sendsHello(): boolean;
  /** Takes the server's 200, whose MAC is still unread. Returns false when it needs more bytes. */
  proceed(link: PeerLink, channel: Channel, inlet: Inlet, frame: FrameReader): boolean;
  explain(cause: RpcError, frame: FrameReader, link: PeerLink): RpcError;
}

export function dialPetrel(link: PeerLink, channel: Channel, settings: WireSettings, plain?: PlainFallback): void {
  link.wire = new Dialer(link, channel, settings, plain);
}

/** Sends `PROTOCHECK`, and hands the link to the extended or the plain wire by the answer. */
class Dialer implements Wire, Consumer {
  readonly #link: PeerLink;
  readonly #channel: Channel;
  readonly #settings: WireSettings;
  readonly #plain: PlainFallback | undefined;
  readonly #inlet: Inlet;
  readonly #frame: FrameReader;
  readonly #hello: Uint8Array;

  constructor(link: PeerLink, channel: Channel, settings: WireSettings, plain: PlainFallback | undefined) {
    const { keyring, codec, compression } = settings;
    this.#link = link;
    this.#channel = channel;
    this.#settings = settings;
    this.#plain = plain;
    this.#inlet = new Inlet(link, channel);
    this.#inlet.consumer = this;
    this.#frame = new FrameReader(this.#inlet.bytes);
    const terms = {
      signed: keyring !== undefined,
      codecs: [codec],
      compression: compression ? [compression.name] : [],
    };
    const payload = plain?.sendsHello() === false ? Uint8Array.of(0) : writeHello(link.endpoint.limits, terms);
    this.#hello = payload;
    const name = encodeUtf8(HANDSHAKE_NAME);
    channel.write([packFrame({ status: 0, sequence: 1, name, payload }, keyring?.keys[0].sign(payload))]);
  }

  get midFrame(): boolean {
    return this.#frame.partsRead > 0;
  }

  read(): boolean {
    const frame = this.#frame;
    const link = this.#link;
    if (!frame.readHeader()) return false;
    if (frame.sequence !== 1 || frame.payloadLength > MAX_FAILURE_SIZE) {
      throw new RpcError(Status.ProtocolMismatch, `${link.address} does not speak Petrel; check the address and wire`);
    }
    if (!frame.readName() || !frame.readPayload()) return false;
    // A refusal is believed without its MAC: it can only stop this client from connecting.
    if (frame.status !== Status.Ok) {
      const cause = decodeFailure(frame.status, frame.payload, "The server's onConnect");
      throw this.explain(cause);
    }
    if (isHello(frame.payload)) return this.#continueExtended();
    if (this.#plain !== undefined) return this.#plain.proceed(link, this.#channel, this.#inlet, frame);
    throw protocolFault("the server did not answer the hello in kind");
  }

  send(): void {}

  explain(cause: RpcError): RpcError {
    return this.#plain?.explain(cause, this.#frame, this.#link) ?? cause;
  }

  finish(): void {}

  #continueExtended(): boolean {
    const { keyring, codec, compression: offered } = this.#settings;
    const serverHello = this.#frame.payload;
    const peer = readHello(serverHello);
    if (peer.signed !== (keyring !== undefined) || peer.codecs[0] !== codec) {
      throw protocolFault("the server's hello does not fit the client's");
    }
    // Filler stands where the MAC would be.
    if (keyring !== undefined && this.#inlet.bytes.take(keyring.macSize) === undefined) return false;
    const compression = peer.compression[0] === offered?.name ? offered : undefined;
    const seal = keyring?.keys[0].seal(this.#hello, serverHello, "client");
    new ExtendedWire(this.#link, this.#channel, this.#inlet, {
      side: "client",
      peer,
      codec,
      compression,
      seal,
      serving: this.#settings.serving,
    });
    return true;
  }
}
