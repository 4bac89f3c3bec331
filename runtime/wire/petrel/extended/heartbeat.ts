import type { LinkPort } from "../../../contracts.js";
import { now, Timer } from "../../../support/timer.js";
import type { ReadLoop } from "../../../transport/read-loop.js";
import { PING } from "./frames.js";
import type { Outbox } from "./outbox.js";

/** Probes a link that has been quiet, and ends one from which nothing at all comes back. */
export class HeartbeatMonitor {
  readonly #link: LinkPort;
  readonly #loop: ReadLoop;
  readonly #outbox: Outbox;
  #timer: Timer | undefined;
  #sequence = 0;
  #pingedAt = 0;
  /** When the oldest ping was sent that nothing has been heard since. */
  #unansweredSince: number | undefined;
  #hadLastLook = false;
  /** The ping whose answer will show that the peer has read what was written before it. */
  #confirming: number | undefined;
  #confirmAgain = false;
  readonly #onConfirmed: () => void;

  constructor(link: LinkPort, loop: ReadLoop, outbox: Outbox, onConfirmed: () => void) {
    this.#onConfirmed = onConfirmed;
    this.#link = link;
    this.#loop = loop;
    this.#outbox = outbox;
  }

  get isConfirming(): boolean {
    return this.#confirming !== undefined;
  }

  start(): void {
    this.#timer = new Timer(this.#link.limits.heartbeatMs, () => this.#check());
  }

  stop(): void {
    this.#timer?.cancel();
  }

  receivePong(sequence: number, peerLoad: number): void {
    if (sequence === this.#sequence) this.#link.peer.heartbeat = { roundTripMs: now() - this.#pingedAt, peerLoad };
    if (sequence !== this.#confirming) return;
    this.#confirming = undefined;
    if (this.#confirmAgain) this.confirm();
    else this.#onConfirmed();
  }

  /** Finds out when the peer has read all that has been written so far, with one ping on its way at most. */
  confirm(): void {
    this.#confirmAgain = this.isConfirming;
    this.#confirming ??= this.#ping(now());
  }

  #ping(time: number): number {
    this.#sequence = (this.#sequence + 1) >>> 0;
    this.#pingedAt = time;
    this.#outbox.frame(PING, this.#sequence);
    return this.#sequence;
  }

  #check(): void {
    const link = this.#link;
    const { heartbeatMs, heartbeatTimeoutMs } = link.limits;
    const time = now();
    const { lastHeardAt } = this.#loop;
    if (this.#unansweredSince !== undefined && lastHeardAt >= this.#unansweredSince) {
      this.#unansweredSince = undefined;
      this.#hadLastLook = false;
    }
    const giveUpIn = (this.#unansweredSince ?? Infinity) + heartbeatTimeoutMs - time;
    if (giveUpIn <= 0 && this.#hadLastLook) {
      link.lose(`${link.peer.address} did not answer a heartbeat within heartbeatTimeoutMs (${heartbeatTimeoutMs} ms)`);
      return;
    }
    // If it was this process that stood still, the answer is waiting in the socket and one more turn will read it.
    this.#hadLastLook = giveUpIn <= 0;

    // Quiet either way counts: a peer whose own ping is stuck behind its upload needs to hear from us.
    let pingIn = Math.max(Math.min(lastHeardAt, this.#outbox.lastWroteAt), this.#pingedAt) + heartbeatMs - time;
    if (pingIn <= 0) {
      this.#ping(time);
      this.#unansweredSince ??= time;
      pingIn = Math.min(heartbeatMs, heartbeatTimeoutMs);
    }
    this.#timer = new Timer(Math.min(pingIn, giveUpIn), () => this.#check());
  }
}
