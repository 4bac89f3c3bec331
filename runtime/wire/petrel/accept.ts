import { binaryEncoding } from "../../codec/binary.js";
import { jsonEncoding } from "../../codec/json.js";
import { looseText } from "../../codec/utf8.js";
import type { Channel, Handshake, LinkPort } from "../../contracts.js";
import { protocolFault } from "../../errors/protocol-fault.js";
import { didNotRun, RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { type FrameConsumer, ReadLoop } from "../../transport/read-loop.js";
import { Callee } from "./extended/callee.js";
import { ExtendedWire } from "./extended/extended-wire.js";
import { type Hello, isHello, readHello, writeHello } from "./hello.js";
import { refuseSignedHello } from "./hmac.js";
import { isHandshake, PlainCallee, readRequest } from "./plain/callee.js";
import { PlainFramer, wrongMac } from "./plain/framer.js";
import { answerHttp, isHttp, refuseJsonRpc } from "./protocol-sniffer.js";
import type { PetrelSettings } from "./settings.js";

export function acceptPetrel(
  link: LinkPort,
  channel: Channel,
  settings: PetrelSettings,
  framer = new PlainFramer(channel, new ReadLoop(link, channel), settings.keyring),
): void {
  // With no handshake, a client may connect long before it has anything to say.
  link.handshake(new Acceptor(link, channel, settings, framer), framer.hasHandshake);
  // Otherwise the first bytes are awaited, since a health check is answered even by a server that is full.
  const refusal = framer.hasHandshake ? undefined : link.account.admit("connection");
  if (refusal !== undefined) link.end(refusal);
}

/** Reads a client's first frame, and hands the link to the extended or the plain wire. */
class Acceptor implements Handshake, FrameConsumer {
  readonly #link: LinkPort;
  readonly #channel: Channel;
  readonly #settings: PetrelSettings;
  readonly #framer: PlainFramer;

  constructor(link: LinkPort, channel: Channel, settings: PetrelSettings, framer: PlainFramer) {
    framer.loop.consumer = this;
    this.#link = link;
    this.#channel = channel;
    this.#settings = settings;
    this.#framer = framer;
    // A refusal that comes before any frame answers the handshake that is on its way.
    framer.frame.sequence = 1;
  }

  get midFrame(): boolean {
    return this.#framer.frame.partsRead > 0;
  }

  get takenBytes(): number {
    return this.#framer.frame.payload.length;
  }

  drained(): void {}

  read(): boolean {
    const framer = this.#framer;
    const { frame, keyring } = framer;
    if (!frame.readHeader()) return false;
    if (!framer.hasHandshake) this.#link.handshake(this, true);
    framer.checkFirstHeader();
    if (framer.hasHandshake && isHttp(frame)) {
      if (answerHttp(frame, this.#channel)) this.#link.end(undefined);
      return false;
    }
    if (framer.hasHandshake) refuseJsonRpc(frame, this.#channel);
    const refusal = this.#link.account.admit("connection");
    if (refusal !== undefined) throw refusal;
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
    this.#link.peer.keyName = framer.key?.name ?? this.#link.peer.keyName;
    if (hello === undefined) this.#continuePlain();
    else this.#continueExtended(hello);
    return true;
  }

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
    const isEarlyRefusal =
      this.#framer.hasHandshake && didNotRun(cause) && this.#link.account.admit("connection") !== undefined;
    if (cause !== undefined && (this.midFrame || isEarlyRefusal)) this.#framer.refuse(cause, false);
  }

  #continuePlain(): void {
    const framer = this.#framer;
    if (framer.keyring !== undefined) refuseSignedHello(framer.frame.payload);
    if (!this.#settings.plainPeers) {
      throw new RpcError(Status.Unsupported, "This server has plainPeers: false, so it serves no plain Petrel clients");
    }
    this.#link.open(new PlainCallee(this.#link, framer));
  }

  #continueExtended(peer: Hello): void {
    const framer = this.#framer;
    const clientHello = framer.frame.payload;
    const codec = peer.codecs.find((offer) => offer === "binary" || offer === "json");
    if (codec === undefined) throw protocolFault("the hello offers no codec that this server has");
    const own = this.#settings.compressions ?? [];
    const [compression] = peer.compression.flatMap((offer) => own.filter(({ name }) => name === offer));
    const serverHello = writeHello(this.#link.limits, {
      signed: peer.signed,
      codecs: [codec],
      compression: compression === undefined ? [] : [compression.name],
    });
    // The client's hello may be a recording, so it earns no signature. The first sealed record proves the key.
    framer.answer(Status.Ok, serverHello, false);
    const seal = framer.key?.seal(framer.loop.bytes, clientHello, serverHello, "server");
    new ExtendedWire(this.#link, this.#channel, framer.loop, {
      peer,
      encoding: codec === "json" ? jsonEncoding : binaryEncoding,
      compression,
      seal,
      serving: { Callee },
    });
  }
}
