import { looseText, utf8Encoder } from "../../codec/utf8.js";
import type { Channel, LinkPort, OutgoingPort, Wire, WireTraits } from "../../contracts.js";
import { busy } from "../../errors/refusals.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { Timer } from "../../support/timer.js";
import { type FrameConsumer, ReadLoop } from "../../transport/read-loop.js";
import { Callee } from "./callee.js";
import { Caller } from "./caller.js";
import { GotalkFormat } from "./format.js";
import { type Message, MessageReader, VERSION } from "./messages.js";
import { Outbox } from "./outbox.js";
import type { Session } from "./session.js";

/** Go closes a connection that has been silent for 30 seconds. */
const LONGEST_SILENCE_MS = 20_000;
/** By the code in `f`. */
const PROTOCOL_ERRORS = ["an abnormal end", "an unknown version", "a bad message", "a timeout"];

const TRAITS: WireTraits = {
  name: "gotalk",
  kinds: ["unary", "notify", "serverStream", "clientStream", "duplex"],
  metadata: false,
  closeNotice: false,
  mixesNotifications: false,
  interleaves: false,
};

/** Either end of a link, since after the versions the two are equals. */
export class GotalkWire implements Wire, FrameConsumer, Session {
  readonly traits: WireTraits = TRAITS;
  readonly link: LinkPort;
  readonly format: GotalkFormat;
  readonly outbox: Outbox;
  readonly #loop: ReadLoop;
  readonly #reader: MessageReader;
  readonly #caller = new Caller(this);
  readonly #callee = new Callee(this);
  /** `accepting` lasts while `onConnect` runs. `dismissed` is once the peer has sent `f`. */
  #state: "version" | "accepting" | "open" | "dismissed" = "version";
  /** A message that has been read, and cannot be handled yet. */
  #parked: Message | undefined;
  #unreadBytes = 0;
  #isHeld = false;
  #heartbeat: Timer | undefined;

  constructor(link: LinkPort, channel: Channel) {
    this.link = link;
    this.format = new GotalkFormat(link.limits);
    this.outbox = new Outbox(link, channel);
    this.#loop = new ReadLoop(link, channel);
    this.#loop.consumer = this;
    this.#reader = new MessageReader(this.#loop.bytes, link.limits.maxPayload);
    link.handshake(this, true);
    this.outbox.add(utf8Encoder.encode(VERSION));
  }

  start(): void {
    if (this.#state === "accepting") this.#state = "open";
    this.readOn();
  }

  drain(): void {}

  explain(cause: RpcError): RpcError {
    return cause;
  }

  send(call: OutgoingPort): void {
    this.#caller.send(call);
  }

  finish(cause: RpcError | undefined): void {
    this.#heartbeat?.cancel();
    const isFault = cause?.name === "ProtocolMismatch" || cause?.name === "TooLarge";
    const isRoutine = cause === undefined || cause.name === "ReadFailed" || cause.name === "Cancelled";
    const code = !isFault ? 0 : this.#state === "version" ? 1 : 2;
    if (!isRoutine && this.#state !== "dismissed") this.outbox.send({ letter: "f", numbers: [code] });
    this.outbox.finish();
  }

  countUnread(change: number): void {
    this.#unreadBytes += change;
    if (change < 0) this.readOn();
  }

  unreadRefusal(): RpcError | undefined {
    const { account, limits } = this.link;
    if (this.#unreadBytes > limits.maxHeldBytes) return busy(`maxHeldBytes (${limits.maxHeldBytes})`);
    return this.#unreadBytes > 0 ? account.admit("request") : undefined;
  }

  readOn(): void {
    if (!this.#isHeld) return;
    this.#isHeld = false;
    // Later, since the application may be in the middle of taking an item.
    this.link.platform.afterMicrotasks(() => this.#loop.release());
  }

  get midFrame(): boolean {
    return this.#reader.midMessage;
  }

  get takenBytes(): number {
    return this.#parked?.payload.length ?? 0;
  }

  read(): boolean {
    if (this.#state === "version") return this.#readVersion();
    if (this.#isOverwhelmed()) return this.#hold();
    const message = this.#parked ?? this.#reader.read();
    if (message === undefined) return false;
    this.#parked = this.#mustWait(message) ? message : undefined;
    if (this.#parked !== undefined) return this.#hold();
    const { letter, numbers } = message;
    if (letter === "f") {
      this.#state = "dismissed";
      const why = PROTOCOL_ERRORS[numbers[0] as number] ?? `the protocol error ${numbers[0]}`;
      this.link.lose(`${this.link.peer.address} has closed the connection for ${why}`);
    } else if ("rspn".includes(letter)) {
      this.#callee.receive(message, this.#isEarly(message));
    } else if (letter !== "h") {
      this.#caller.receive(message);
    }
    return true;
  }

  drained(): void {
    this.outbox.drained();
    this.readOn();
  }

  ended(): void {
    if (this.#parked !== undefined) return;
    if (this.#state === "version") {
      this.#loop.close();
      return;
    }
    this.#callee.abortStreams();
    this.link.halfClose();
  }

  #readVersion(): boolean {
    const version = this.#loop.bytes.take(VERSION.length);
    if (version === undefined) return false;
    if (looseText(version) !== VERSION) {
      const message = `${this.link.peer.address} does not speak gotalk v1; check the address and wire`;
      throw new RpcError(Status.ProtocolMismatch, message);
    }
    this.#state = "accepting";
    this.#beatLater();
    this.link.open(this);
    return true;
  }

  /** With no flow control, all that can be done is to stop reading. A client reads on though its peer does not, or each could wait for the other. */
  #isOverwhelmed(): boolean {
    const { isServer, account, limits } = this.link;
    const unsent = isServer ? account.unsentBytes : 0;
    if (Math.max(this.#unreadBytes, unsent) > limits.maxHeldBytes) return true;
    return (this.#unreadBytes > 0 || unsent > 0) && account.admit("request") !== undefined;
  }

  /** A notification cannot be asked for again. But the wait may never end while an answer is due behind it, so it is refused then. */
  #mustWait(message: Message): boolean {
    if (this.#caller.isWaiting) return false;
    return message.letter === "n" ? this.#callee.isFull : this.#isEarly(message);
  }

  /** The kind of a stream is known only once `onConnect` has added its handlers. */
  #isEarly({ letter, name }: Message): boolean {
    return letter === "s" && this.#state === "accepting" && (this.link.methodNamed(name)?.kind ?? "unary") === "unary";
  }

  #hold(): false {
    this.#isHeld = true;
    this.#loop.hold();
    return false;
  }

  #beatLater(): void {
    this.#heartbeat = new Timer(Math.min(this.link.limits.heartbeatMs, LONGEST_SILENCE_MS), () => {
      const numbers = [this.link.account.totalCalls, Math.floor(Date.now() / 1000)];
      if (!this.outbox.isBlocked) this.outbox.send({ letter: "h", numbers });
      this.#beatLater();
    });
  }
}
