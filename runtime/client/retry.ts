import type { OutgoingCall } from "../call/outgoing-call.js";
import type { AttemptFailure } from "../contracts.js";
import type { RpcError } from "../errors/rpc-error.js";
import { jitteredDelayMs } from "../support/backoff.js";
import { checkOptionNames, readNumbers } from "../support/options.js";
import { type ClientOptions, defaultRetryPolicy, type RetryPolicy } from "./options.js";

const EARNED_BY_SUCCESS = 0.1;
/** A call with no deadline that is told to stay away for longer gets that answer, rather than seeming to hang. */
const LONGEST_WAIT_MS = 30_000;

/** Decides whether, and how soon, a call is made again. */
export class Retries {
  readonly policy: RetryPolicy;
  #tokens: number;

  constructor(option: ClientOptions["retry"] = {}) {
    const given = option === false ? { maxAttempts: 1 } : option;
    if (typeof given !== "object" || given === null)
      throw new TypeError("The option retry must be false or an object.");
    checkOptionNames(given, Object.keys(defaultRetryPolicy));
    this.policy = readNumbers(given, defaultRetryPolicy);
    this.#tokens = this.policy.budget;
  }

  backoffMs(failures: number): number {
    return jitteredDelayMs(failures, this.policy.baseDelayMs, this.policy.maxDelayMs);
  }

  /** Counts the attempt, and gives the delay before the next one, or nothing if there is to be none. */
  delayAfter(call: OutgoingCall, failure: AttemptFailure, error: RpcError, isLinkGone: boolean): number | undefined {
    if (failure === "unsent") return 0;
    const mayHaveRun = failure === "lost" || failure === "bounced";
    if (mayHaveRun && !(call.method.idempotent && error.name === "ReadFailed")) return undefined;
    if (++call.attempts >= this.policy.maxAttempts) return undefined;
    // These wait for a link, so the backoff between dials already paces them.
    if (isLinkGone && failure !== "shed") return 0;
    const backoffMs = this.backoffMs(Math.ceil(call.attempts));
    const delayMs = (error.retryAfterMs ?? 0) + backoffMs;
    // A server that is killed takes all of its calls with it, which may be many more than the budget.
    const cost = failure === "lost" && call.attempts === 1 ? 0 : 1;
    if (this.#tokens < cost || delayMs >= (call.timeLeftMs ?? LONGEST_WAIT_MS + backoffMs)) return undefined;
    this.#tokens -= cost;
    return delayMs;
  }

  succeeded(): void {
    this.#tokens = Math.min(this.policy.budget, this.#tokens + EARNED_BY_SUCCESS);
  }
}
