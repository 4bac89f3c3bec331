import type { CalleeExchange, CallHead } from "../contracts.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { Call } from "../model/call.js";
import { ignore } from "../support/deferred.js";
import { Queue } from "../support/queue.js";
import { type CallOwner, IncomingCall } from "./incoming-call.js";
import { Interception } from "./interceptors.js";
import type { ServingLink } from "./serving-link.js";

/** Bounds the memory that slow interceptors can hold for calls which no limit counts. */
const MOST_UNSTARTED_IN_INTERCEPTORS = 10_000;

/** The calls that one link serves. Starts them in the order of their arrival, as far as the limits allow. */
export class Scheduler implements CallOwner {
  readonly link: ServingLink;
  /** Calls that were admitted and have not been answered. */
  readonly open: Queue<IncomingCall> = new Queue();
  /** Those of them that have not started. Made when one first has to wait. */
  #waiting: Set<IncomingCall> | undefined;
  readonly #interception: Interception<Call> | undefined;
  /** Set while the waiting calls are being gone through, which a call that ends meanwhile must not begin again. */
  #isBusy = false;

  constructor(link: ServingLink) {
    const { interceptors } = link.endpoint;
    this.link = link;
    if (interceptors.length > 0) this.#interception = new Interception(interceptors);
    link.account.onRoom = () => this.advance();
  }

  receive(head: CallHead, payload: unknown, exchange: CalleeExchange, refusal: RpcError | undefined): IncomingCall {
    const { account } = this.link;
    const call = new IncomingCall(this, exchange, head, payload);
    const reason = refusal ?? account.admit("call");
    if (reason !== undefined) {
      call.abort(reason);
      return call;
    }
    account.addCall();
    this.open.add(call);
    if (!this.#waiting?.size && this.#hasRoom()) {
      this.#start(call);
    } else {
      call.compact();
      this.#waiting ??= new Set();
      this.#waiting.add(call);
    }
    return call;
  }

  /** Starts the calls that there is now room for. */
  advance(): void {
    if (this.#isBusy || !this.#waiting?.size) return;
    this.#isBusy = true;
    for (const call of this.#waiting) {
      if (!this.#hasRoom()) break;
      this.#waiting.delete(call);
      this.#start(call);
    }
    this.#isBusy = false;
  }

  released(call: IncomingCall, hasStarted: boolean): void {
    if (hasStarted || this.#waiting?.delete(call)) this.link.account.removeCall(hasStarted);
  }

  answered(call: IncomingCall): void {
    if (this.open.delete(call)) this.link.closeIfDrained();
    this.advance();
  }

  /** A call that was shed, or that ended as it waited, passes the interceptors after its answer has gone. */
  showUnstarted(call: IncomingCall, failure: RpcError, asFailure: (thrown: unknown) => RpcError): void {
    const { endpoint, isAccepted, inContext } = this.link;
    const { interceptors, totals } = endpoint;
    // Interceptors may rely on what `onConnect` leaves on the link.
    if (interceptors.length === 0 || !isAccepted || totals.unstarted >= MOST_UNSTARTED_IN_INTERCEPTORS) return;
    totals.unstarted++;
    inContext(() => {
      const shown = new Interception(interceptors).run(call, () => Promise.reject(failure), asFailure);
      shown.catch(ignore).then(() => totals.unstarted--);
    });
  }

  /** The callers have probably gone, but may still read their answers. */
  signalAll(): void {
    const reason = new RpcError(Status.Cancelled, "The caller has closed its connection");
    for (const call of this.open) if (call.kind !== "notify") call.fireSignal(reason);
  }

  /** The link has ended. On one that was accepted, notifications go on, since their senders never meant to wait. */
  abandon(): void {
    const { isAccepted } = this.link;
    this.abort("The caller's connection has ended", (call) => call.kind !== "notify" || !isAccepted);
  }

  /** Ends calls, of which none starts in the place of another. */
  abort(why: string, isMeant: (call: IncomingCall) => boolean): void {
    if (this.open.size === 0) return;
    const reason = new RpcError(Status.Cancelled, why);
    const wasBusy = this.#isBusy;
    this.#isBusy = true;
    for (const call of this.open) if (isMeant(call)) call.abort(reason);
    this.#isBusy = wasBusy;
    this.advance();
  }

  #hasRoom(): boolean {
    const { isAccepted, ended, account, wire, endpoint } = this.link;
    const { maxCalls, maxHeldBytes } = endpoint.limits;
    const isCongested = !ended && account.unsentBytes > (wire.traits.interleaves ? maxHeldBytes : 0);
    return isAccepted && !isCongested && account.runningCalls < maxCalls && account.mayStartCall();
  }

  #start(call: IncomingCall): void {
    this.link.account.startCall();
    this.link.inContext(() => call.start(this.#interception));
  }
}
