import type { Channel, LinkPort, OutgoingPort, Wire, WireTraits } from "../../contracts.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { BatchWriter } from "../../transport/batch-writer.js";
import type { FrameConsumer, ReadLoop } from "../../transport/read-loop.js";
import { Callee } from "./callee.js";
import { Caller } from "./caller.js";
import type { Dialect } from "./dialect.js";
import { GobDecoder } from "./encoding/decoder.js";
import { GobEncoder } from "./encoding/encoder.js";
import { GobFormat } from "./format.js";
import { type Header, headerIn } from "./header.js";
import type { Session } from "./session.js";

/** Either end of a link of net/rpc or rpc2. */
export class GobWire implements Wire, FrameConsumer, Session {
  readonly traits: WireTraits;
  readonly link: LinkPort;
  readonly dialect: Dialect;
  readonly format: GobFormat;
  readonly encoder: GobEncoder;
  readonly outbox: BatchWriter;
  readonly #loop: ReadLoop;
  readonly #decoder: GobDecoder;
  readonly #caller: Caller;
  readonly #callee = new Callee(this);
  /** One whose value has yet to come. */
  #header: Header | undefined;
  #hasHeard = false;
  #isAccepted = false;
  #isHeld = false;

  constructor(link: LinkPort, channel: Channel, loop: ReadLoop, dialect: Dialect) {
    this.traits = {
      name: dialect.name,
      kinds: dialect.isTwoWay ? ["unary", "notify"] : link.isServer ? [] : ["unary"],
      metadata: false,
      closeNotice: false,
      mixesNotifications: true,
      interleaves: false,
    };
    this.link = link;
    this.dialect = dialect;
    this.format = new GobFormat(link.limits);
    this.outbox = new BatchWriter(link, channel);
    this.encoder = new GobEncoder((message) => this.outbox.add(message));
    this.#loop = loop;
    this.#decoder = new GobDecoder(loop.bytes, link.limits, link.account);
    this.#caller = new Caller(this);
    loop.consumer = this;
  }

  start(): void {
    this.#isAccepted = true;
  }

  drain(): void {}

  explain(cause: RpcError): RpcError {
    if (!this.dialect.isTwoWay || !this.#caller.isWaiting) return cause;
    const message = `${cause.message}; rpc2 hangs up on an argument that does not fit, and after an unknown method`;
    return new RpcError(cause.status, message, { cause });
  }

  send(call: OutgoingPort): void {
    this.#caller.send(call);
  }

  finish(cause: RpcError | undefined): void {
    const header = this.#header;
    if (cause !== undefined && cause.name !== "ReadFailed") {
      if (!this.#isAccepted) this.#callee.refuseAll(cause);
      if (header !== undefined && this.#isRequest(header)) this.#callee.refuse(header, cause);
    }
    this.outbox.finish();
  }

  readOn(): void {
    if (!this.#isHeld) return;
    this.#isHeld = false;
    // Later, since a call may be in the middle of being answered.
    this.link.platform.afterMicrotasks(() => this.#loop.release());
  }

  get midFrame(): boolean {
    return this.#header !== undefined || this.#decoder.midValue;
  }

  get takenBytes(): number {
    return (
      this.#decoder.heldBytes +
      (this.#header === undefined ? 0 : this.#header.error.length + this.#header.method.length)
    );
  }

  read(): boolean {
    if (!this.#hasHeard && !this.#checkBeginning()) return false;
    if (!this.midFrame && this.#isOverwhelmed()) {
      this.#isHeld = true;
      this.#loop.hold();
      return false;
    }
    const value = this.#decoder.read();
    if (value === undefined) return false;
    const header = this.#header;
    this.#header = header === undefined ? headerIn(value, this.dialect) : undefined;
    if (header === undefined) return true;
    if (this.#isRequest(header)) this.#callee.receive(header, value);
    else this.#caller.receive(header, value);
    return true;
  }

  drained(): void {
    this.outbox.drained();
    this.readOn();
  }

  ended(): void {
    if (this.#caller.isWaiting && !this.link.isServer) this.#loop.close();
    else this.link.halfClose();
  }

  #isRequest({ method }: Header): boolean {
    return this.dialect.isTwoWay ? method !== "" : this.link.isServer;
  }

  /** A stream begins with a definition, which no text looks like. Taking text for a length could mean a long wait. */
  #checkBeginning(): boolean {
    const start = this.#loop.bytes.take(2);
    if (start === undefined) return false;
    if (start.every((byte) => byte < 0x7f)) {
      const fix = "check the address and wire; for Go's DialHTTP and HandleHTTP the address begins with http://";
      throw new RpcError(Status.ProtocolMismatch, `${this.link.peer.address} does not speak gob; ${fix}`);
    }
    const rest = this.#loop.bytes.takeAll();
    this.#loop.bytes.push(start);
    this.#loop.bytes.push(rest);
    this.#hasHeard = true;
    return true;
  }

  /** All that can be done is to stop reading. That would never end while a reply is awaited, so calls are refused then. */
  #isOverwhelmed(): boolean {
    const { isServer, account, limits } = this.link;
    const unsent = isServer ? account.unsentBytes : 0;
    if (unsent > limits.maxHeldBytes || (unsent > 0 && account.admit("request") !== undefined)) return true;
    return this.#callee.isFull && !this.#caller.isWaiting;
  }
}
