import type { Wire } from "../../call/wire.js";
import { looseText } from "../../codec/utf8.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import type { PeerLink } from "../../link/link.js";
import type { Channel } from "../../transport/channel.js";
import { type Consumer, Inlet } from "../../transport/inlet.js";
import type { WireSettings } from "../settings.js";
import { ExtendedWire } from "./extended/extended-wire.js";
import { protocolFault } from "./frame.js";
import { type Hello, isHello, readHello, writeHello } from "./hello.js";
import { refuseSignedHello } from "./hmac.js";
import { isHandshake, PlainCallee, readRequest } from "./plain/callee.js";
import { PlainFramer, wrongMac } from "./plain/framer.js";
import { answerHttp, isHttp, refuseJsonRpc } from "./strangers.js";

export function acceptPetrel(
  link: PeerLink,
  channel: Channel,
  settings: WireSettings,
  framer = new PlainFramer(channel, new Inlet(link, channel), settings.keyring),
): void {
  link.wire = new Acceptor(link, channel, settings, framer);
}

/** Reads a client's first frame, and hands the link to the extended or the plain wire. */
class Acceptor implements Wire, Consumer {
  readonly #link: PeerLink;
  readonly #channel: Channel;
  readonly #settings: WireSettings;
  readonly #framer: PlainFramer;

  constructor(link: PeerLink, channel: Channel, settings: WireSettings, framer: PlainFramer) {
    framer.inlet.consumer = this;
    this.#link = link;
    this.#channel = channel;
    this.#settings = settings;
    this.#framer = framer;
    // A refusal that comes before any frame answers the handshake that is on its way.
    framer.frame.sequence = 1;
    // With no handshake, a client may connect long before it has anything to say.
    if (!framer.hasHandshake) link.stopConnectTimer();
  }

  get midFrame(): boolean {
    return this.#framer.frame.partsRead > 0;
  }

  read(): boolean {
    const framer = this.#framer;
    const { frame, keyring } = framer;
    if (!frame.readHeader()) return false;
    if (!framer.hasHandshake) this.#link.startConnectTimer();
    framer.checkFirstHeader();
    if (framer.hasHandshake && isHttp(frame)) {
      if (answerHttp(frame, this.#channel)) this.#link.end(undefined);
      return false;
    }
    if (framer.hasHandshake) refuseJsonRpc(frame, this.#channel);
    if (!readRequest(framer, this.#link)) return false;
    const offered = isHandshake(framer, looseText(frame.name)) && isHello(frame.payload);
    const hello = offered ? readHello(frame.payload) : undefined;
    if (hello !== undefined && hello.signed !== (keyring !== undefined)) {
      const [keyed, other] = hello.signed ? ["client", "server"] : ["server", "client"];
      throw new RpcError(
        Status.BadHmac,
        `The ${keyed} has an hmacKey and the ${other} has none; give both the same key`,
      );
    }
    const verified = framer.readMac();
    if (verified === undefined) return false;
    if (!verified) throw wrongMac();
    this.#link.keyName = framer.key?.name;
    if (hello === undefined) this.#continuePlain();
    else this.#continueExtended(hello);
    return true;
  }

  send(): void {}

  /** Probes that only open a socket are no fault. */
  ended(): void {
    this.#link.end(undefined);
  }

  explain(cause: RpcError): RpcError {
    // HAProxy ends its probes with a reset, which is as routine as any lost connection.
    if (cause.cause !== undefined && !this.midFrame) return new RpcError(Status.ReadFailed, cause.message, { cause });
    return this.#framer.explain(cause);
  }

  finish(cause: RpcError | undefined): void {
    // With no handshake to answer, an early refusal would pass for the reply to a call.
    const isEarlyRefusal = cause === this.#link.refusal && this.#framer.hasHandshake;
    if (cause !== undefined && (this.midFrame || isEarlyRefusal)) this.#framer.refuse(cause, false);
  }

  #continuePlain(): void {
    const framer = this.#framer;
    if (framer.keyring !== undefined) refuseSignedHello(framer.frame.payload);
    if (!this.#settings.plainPeers) {
      throw new RpcError(Status.Unsupported, "This server has plainPeers: false, so it serves no plain Petrel clients");
    }
    const wire = new PlainCallee(this.#link, framer);
    this.#link.open(wire, wire.format);
  }

  #continueExtended(peer: Hello): void {
    const framer = this.#framer;
    const clientHello = framer.frame.payload;
    const codec = peer.codecs.find((offer) => offer === "binary" || offer === "json");
    if (codec === undefined) throw protocolFault("the hello offers no codec that this server has");
    const own = this.#settings.compression;
    const compression = peer.compression.includes(own?.name) ? own : undefined;
    const serverHello = writeHello(this.#link.endpoint.limits, {
      signed: peer.signed,
      codecs: [codec],
      compression: compression === undefined ? [] : [compression.name],
    });
    // The client's hello may be a recording, so it earns no signature. The first sealed record proves the key.
    framer.answer(Status.Ok, serverHello, false);
    const seal = framer.key?.seal(clientHello, serverHello, "server");
    new ExtendedWire(this.#link, this.#channel, framer.inlet, {
      side: "server",
      peer,
      codec,
      compression,
      seal,
      serving: this.#settings.serving,
    });
  }
}
