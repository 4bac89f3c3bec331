import type { IncomingCall } from "../call/incoming-call.js";
import { Interception } from "../call/interceptors.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { Call } from "../model/call.js";
import { Queue } from "../support/queue.js";
import type { PeerLink } from "./link.js";

/** The calls that one link serves. Starts them in the order of their arrival, as far as the limits allow. */
export class Inbound {
  /** Calls that have not been answered. */
  readonly open: Queue<IncomingCall> = new Queue();
  readonly #link: PeerLink;
  /** Those of them that have not started. Made when one first has to wait. */
  #waiting: Set<IncomingCall> | undefined;
  /** How many handlers are at work, which some still are after a cancel. */
  #running = 0;
  readonly #interception: Interception<Call> | undefined;
  #enabled = false;
  #advancing = false;

  constructor(link: PeerLink) {
    const { interceptors } = link.endpoint;
    this.#link = link;
    if (interceptors.length > 0) this.#interception = new Interception(interceptors);
  }

  /** Lets handlers start. */
  enable(): void {
    this.#enabled = true;
    this.advance();
  }

  receive(call: IncomingCall): void {
    const link = this.#link;
    const { load } = link.endpoint;
    const refusal = load.refusal?.(link.bufferedBytes, true);
    if (refusal !== undefined) {
      call.abort(refusal);
      return;
    }
    load.calls++;
    this.open.add(call);
    link.updateKeepAlive();
    if (!this.#waiting?.size && this.#hasRoom()) {
      this.#start(call);
    } else {
      this.#waiting ??= new Set();
      this.#waiting.add(call);
    }
  }

  advance(): void {
    if (this.#advancing || !this.#waiting?.size) return;
    this.#advancing = true;
    for (const call of this.#waiting) {
      if (!this.#hasRoom()) break;
      this.#waiting.delete(call);
      this.#start(call);
    }
    this.#advancing = false;
  }

  answered(call: IncomingCall): void {
    if (!this.open.delete(call)) return;
    if (!call.running) {
      this.#waiting?.delete(call);
      this.#link.endpoint.load.calls--;
    }
    this.#link.review();
  }

  release(call: IncomingCall): void {
    if (!call.running) return;
    call.running = false;
    this.#running--;
    this.#link.endpoint.load.calls--;
    this.advance();
  }

  /** The link has ended. Notifications go on, since their senders never meant to wait. */
  abandon(accepted: boolean): void {
    if (this.open.size === 0) return;
    const reason = new RpcError(Status.Cancelled, "The caller's connection has ended");
    this.#enabled = false;
    for (const call of this.open) if (call.kind !== "notify" || !accepted) call.abort(reason);
    if (accepted) this.enable();
  }

  #hasRoom(): boolean {
    const link = this.#link;
    return this.#enabled && this.#running < link.endpoint.limits.maxCalls && (link.ended || !link.wire?.congested);
  }

  #start(call: IncomingCall): void {
    call.running = true;
    this.#running++;
    this.#link.inContext(() => call.start(this.#interception));
  }
}
