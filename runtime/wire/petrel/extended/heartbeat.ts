import type { PeerLink } from "../../../link/link.js";
import { now, Timer } from "../../../support/timer.js";
import type { Inlet } from "../../../transport/inlet.js";
import { PING } from "./frames.js";
import type { Outbox } from "./outbox.js";

/** Probes a link that has been quiet, and ends one from which nothing at all comes back. */
export class HeartbeatMonitor {
  readonly #link: PeerLink;
  readonly #inlet: Inlet;
  readonly #outbox: Outbox;
  #timer: Timer | undefined;
  #sequence = 0;
  #pingedAt = 0;
  /** When the oldest ping was sent that nothing has been heard since. */
  #unansweredSince: number | undefined;
  #hadLastLook = false;

  constructor(link: PeerLink, inlet: Inlet, outbox: Outbox) {
    this.#link = link;
    this.#inlet = inlet;
    this.#outbox = outbox;
  }

  start(): void {
    this.#timer = new Timer(this.#link.endpoint.limits.heartbeatMs, () => this.#check());
  }

  stop(): void {
    this.#timer?.cancel();
  }

  receivePong(sequence: number, peerLoad: number): void {
    if (sequence === this.#sequence) this.#link.heartbeat = { roundTripMs: now() - this.#pingedAt, peerLoad };
  }

  #check(): void {
    const link = this.#link;
    const { heartbeatMs, heartbeatTimeoutMs } = link.endpoint.limits;
    const time = now();
    const { lastHeardAt } = this.#inlet;
    if (this.#unansweredSince !== undefined && lastHeardAt >= this.#unansweredSince) {
      this.#unansweredSince = undefined;
      this.#hadLastLook = false;
    }
    const giveUpIn = (this.#unansweredSince ?? Infinity) + heartbeatTimeoutMs - time;
    if (giveUpIn <= 0 && this.#hadLastLook) {
      link.lose(`${link.address} did not answer a heartbeat within heartbeatTimeoutMs (${heartbeatTimeoutMs} ms)`);
      return;
    }
    // If it was this process that stood still, the answer is waiting in the socket and one more turn will read it.
    this.#hadLastLook = giveUpIn <= 0;

    // Quiet either way counts: a peer whose own ping is stuck behind its upload needs to hear from us.
    let pingIn = Math.max(Math.min(lastHeardAt, this.#outbox.lastWroteAt), this.#pingedAt) + heartbeatMs - time;
    if (pingIn <= 0) {
      this.#sequence = (this.#sequence + 1) >>> 0;
      this.#pingedAt = time;
      this.#unansweredSince ??= time;
      this.#outbox.frame(PING, this.#sequence);
      pingIn = Math.min(heartbeatMs, heartbeatTimeoutMs);
    }
    this.#timer = new Timer(Math.min(pingIn, giveUpIn), () => this.#check());
  }
}
