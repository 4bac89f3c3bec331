import { encodeUtf8 } from "../../codec/utf8.js";
import type { Channel, Handshake, LinkPort } from "../../contracts.js";
import { protocolFault } from "../../errors/protocol-fault.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { type FrameConsumer, ReadLoop } from "../../transport/read-loop.js";
import { ExtendedWire, type Serving } from "./extended/extended-wire.js";
import { decodeFailure, MAX_FAILURE_SIZE } from "./format.js";
import { FrameReader, HANDSHAKE_NAME, packFrame } from "./frame.js";
import { isHello, readHello, writeHello } from "./hello.js";
import type { PetrelSettings } from "./settings.js";

/** How a client goes on with a server that is not petrel-rpc. A browser has no such thing, as it meets none. */
export interface PlainFallback {
  /** Asked once a dial. A server that finds the hello too large is sent the version byte alone. */
  sendsHello(): boolean;
  /** Takes the server's 200, whose MAC is still unread. Returns false when it needs more bytes. */
  proceed(link: LinkPort, channel: Channel, loop: ReadLoop, frame: FrameReader): boolean;
  explain(cause: RpcError, frame: FrameReader, link: LinkPort): RpcError;
}

export function dialPetrel(
  link: LinkPort,
  channel: Channel,
  settings: PetrelSettings,
  serving: Serving,
  plain?: PlainFallback,
): void {
  link.handshake(new Dialer(link, channel, settings, serving, plain), true);
}

/** Sends `PROTOCHECK`, and hands the link to the extended or the plain wire by the answer. */
class Dialer implements Handshake, FrameConsumer {
  readonly takenBytes = 0;
  readonly #link: LinkPort;
  readonly #channel: Channel;
  readonly #settings: PetrelSettings;
  readonly #serving: Serving;
  readonly #plain: PlainFallback | undefined;
  readonly #loop: ReadLoop;
  readonly #frame: FrameReader;
  readonly #hello: Uint8Array;

  constructor(
    link: LinkPort,
    channel: Channel,
    settings: PetrelSettings,
    serving: Serving,
    plain: PlainFallback | undefined,
  ) {
    this.#link = link;
    this.#channel = channel;
    this.#settings = settings;
    this.#serving = serving;
    this.#plain = plain;
    this.#loop = new ReadLoop(link, channel);
    this.#loop.consumer = this;
    this.#frame = new FrameReader(this.#loop.bytes);
    const terms = {
      signed: settings.keyring !== undefined,
      codecs: [settings.codec],
      compression: settings.compressions?.map(({ name }) => name) ?? [],
    };
    const payload = plain?.sendsHello() === false ? Uint8Array.of(0) : writeHello(link.limits, terms);
    this.#hello = payload;
    const name = encodeUtf8(HANDSHAKE_NAME);
    channel.write([packFrame({ status: 0, sequence: 1, name, payload }, settings.keyring?.sign(payload))]);
  }

  get midFrame(): boolean {
    return this.#frame.partsRead > 0;
  }

  read(): boolean {
    const frame = this.#frame;
    const link = this.#link;
    if (!frame.readHeader()) return false;
    if (frame.sequence !== 1 || frame.payloadLength > MAX_FAILURE_SIZE) {
      throw new RpcError(
        Status.ProtocolMismatch,
        `${link.peer.address} does not speak Petrel; check the address and wire`,
      );
    }
    if (!frame.readName() || !frame.readPayload()) return false;
    // A refusal is believed without its MAC: it can only stop this client from connecting.
    if (frame.status !== Status.Ok) {
      const cause = decodeFailure(frame.status, frame.payload, "The server's onConnect");
      throw this.explain(cause);
    }
    if (isHello(frame.payload)) return this.#continueExtended();
    if (this.#plain !== undefined) return this.#plain.proceed(link, this.#channel, this.#loop, frame);
    throw protocolFault("the server did not answer the hello in kind");
  }

  drained(): void {}

  ended(): void {
    this.#loop.close();
  }

  explain(cause: RpcError): RpcError {
    return this.#plain?.explain(cause, this.#frame, this.#link) ?? cause;
  }

  finish(): void {}

  #continueExtended(): boolean {
    const settings = this.#settings;
    const serverHello = this.#frame.payload;
    const peer = readHello(serverHello);
    if (peer.signed !== (settings.keyring !== undefined) || peer.codecs[0] !== settings.codec) {
      throw protocolFault("the server's hello does not fit the client's");
    }
    const seal = settings.keyring?.sealAfter(this.#loop.bytes, this.#hello, serverHello);
    if (settings.keyring && !seal) return false;
    const compression = settings.compressions?.find(({ name }) => name === peer.compression[0]);
    new ExtendedWire(this.#link, this.#channel, this.#loop, {
      peer,
      encoding: settings.encoding,
      compression,
      seal,
      serving: this.#serving,
    });
    return true;
  }
}
