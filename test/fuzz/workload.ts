import { type Call, type Connection, RpcError, Status } from "petrel-rpc";
import type { Chance } from "../support/chance.js";
import { aborted } from "../support/peers.js";
import { PipeClient, Refused } from "../support/pipe.js";

const STREAMS = ["pull", "push", "both"];

const sleep = (ms: number) => (ms > 0 ? new Promise((wake) => setTimeout(wake, ms)) : undefined);

/** One call of the simulation: what its two ends will do, and what became of it. */
export function planCall(chance: Chance, id: number, methods: readonly string[], canCancel = true) {
  const ending = chance.pick(["ok", "ok", "ok", "ok", "ok", "refuse", "busy", canCancel ? "hang" : "ok"]);
  const method = chance.pick(methods);
  // A notification that takes several frames is the one that a later call could overtake.
  const size = () =>
    chance.oneIn(method === "tell" ? 2 : 12) ? 65_530 + chance.below(80_000) : chance.pick([8, 9, 200, 3000]);
  const mustStop = ending === "hang" || chance.oneIn(5);
  return {
    id,
    method,
    ending: method === "tell" ? "ok" : ending,
    stop: mustStop ? chance.pick(["cancel", "deadline"]) : undefined,
    stopMs: 1 + chance.below(60),
    // The timer of a deadline that never comes is the one that could be left behind.
    farDeadlineMs: chance.pick([undefined, 3_600_000]),
    isBusyAtFirst: method !== "tell" && chance.oneIn(6),
    isBusyWhenRepeated: chance.oneIn(2),
    breakAfter: chance.oneIn(8) ? chance.below(3) : Infinity,
    sizes: Array.from({ length: STREAMS.includes(method) ? chance.below(7) : 1 }, size),
    pauseMs: chance.pick([0, 0, 1, 10]),
    arrivals: 0,
    runs: 0,
    sentAs: 0,
    outcomes: [] as string[],
  };
}
export type Plan = ReturnType<typeof planCall>;

/** Makes and serves planned calls, and notes each broken promise in `problems`. */
export class Workload {
  readonly problems: string[] = [];
  readonly signal = new AbortController().signal;
  /** Handlers and generators that have begun and not finished. */
  unfinished = 0;
  readonly #plans: Plan[];
  #sent = 0;

  constructor(plans: Plan[]) {
    this.#plans = plans;
  }

  readonly handlers = {
    echo: (request, call: Call) => this.#serve(idIn(request), call, (plan) => this.#checked(plan, 0, request)),
    ask: (request, call: Call) => this.handlers.echo(request, call),
    tell: (request, call: Call) => this.handlers.echo(request, call),
    push: (requests, call: Call) =>
      this.#serve(Number(call.metadata.id), call, async (plan) => {
        for await (const _ of this.#whole(plan, requests));
        return Buffer.from(`${plan.id}`);
      }),
    pull: (_request, call: Call) => this.#serveStream(call, (plan) => this.#items(plan)),
    both: (requests, call: Call) => this.#serveStream(call, (plan) => this.#whole(plan, requests)),
  };

  async call(connection: Connection, plan: Plan): Promise<void> {
    const controller = new AbortController();
    const timer = plan.stop === "cancel" ? setTimeout(() => controller.abort(), plan.stopMs) : undefined;
    const options = {
      signal: plan.stop === "cancel" ? controller.signal : this.signal,
      timeoutMs: plan.stop === "deadline" ? plan.stopMs : plan.farDeadlineMs,
      // Only a wire that has streams has metadata too.
      metadata: STREAMS.includes(plan.method) ? { id: `${plan.id}` } : undefined,
    };
    plan.sentAs = ++this.#sent;
    const request = ["push", "both"].includes(plan.method) ? this.#items(plan) : content(plan, 0);
    try {
      const result = await new PipeClient(connection)[plan.method](request, options);
      plan.outcomes.push(await this.#read(plan, result));
    } catch (error) {
      if (!(error instanceof RpcError)) this.#problem(plan, `threw ${error}`);
      else if (error.name === "Refused" && error.details !== `${plan.id}`) this.#problem(plan, "got another's status");
      plan.outcomes.push(error.name);
    }
    clearTimeout(timer);
  }

  async #read(plan: Plan, result): Promise<string> {
    if (plan.method === "pull" || plan.method === "both") {
      let count = 0;
      for await (const _ of this.#whole(plan, result)) if (count++ === plan.breakAfter) return "left";
    } else if (plan.method === "push") {
      if (Buffer.from(result).toString() !== `${plan.id}`) this.#problem(plan, "got another's reply");
    } else if (plan.method !== "tell") {
      this.#checked(plan, 0, result);
    }
    return "ok";
  }

  #begin(id: number, { connection: { state } }: Call): Plan {
    const plan = this.#plans[id];
    // `Busy` promises that the handler did nothing.
    const isFirst = plan.arrivals++ === 0;
    const isRepeat = plan.method === "ask" && plan.runs > 0;
    if (plan.ending === "busy" || (isFirst && plan.isBusyAtFirst) || (isRepeat && plan.isBusyWhenRepeated))
      throw new RpcError(Status.Busy, "later", { retryAfterMs: 1 });
    plan.runs++;
    if (plan.method === "tell" && plan.sentAs < (state.latest ?? 0)) this.#problem(plan, "was overtaken");
    if (plan.method !== "ask") state.latest = Math.max(plan.sentAs, state.latest ?? 0);
    this.unfinished++;
    return plan;
  }

  async #finish(plan: Plan, call: Call): Promise<void> {
    await sleep(plan.pauseMs);
    if (plan.ending === "refuse") throw new Refused(`${plan.id}`);
    if (plan.ending === "hang") throw await aborted(call.signal);
  }

  async #serve(id: number, call: Call, work: (plan: Plan) => unknown) {
    const plan = this.#begin(id, call);
    try {
      const result = await work(plan);
      await this.#finish(plan, call);
      return result;
    } finally {
      this.unfinished--;
    }
  }

  #serveStream(call: Call, items: (plan: Plan) => AsyncIterable<Uint8Array>) {
    const plan = this.#begin(Number(call.metadata.id), call);
    this.unfinished--;
    return this.#counted(items(plan), () => this.#finish(plan, call));
  }

  #items(plan: Plan) {
    async function* items() {
      for (const index of plan.sizes.keys())
        yield await Promise.resolve(sleep(plan.pauseMs)).then(() => content(plan, index));
    }
    return this.#counted(items(), () => {});
  }

  async *#counted(items: AsyncIterable<Uint8Array>, after: () => unknown) {
    this.unfinished++;
    try {
      yield* items;
      await after();
    } finally {
      this.unfinished--;
    }
  }

  /** Passes a stream on. One that ends with no error must have been whole. */
  async *#whole(plan: Plan, items: AsyncIterable<Uint8Array>) {
    let index = 0;
    for await (const item of items) {
      yield this.#checked(plan, index++, item);
      await sleep(plan.pauseMs);
    }
    if (index !== plan.sizes.length) this.#problem(plan, `ended as if whole after ${index} items`);
  }

  #checked(plan: Plan, index: number, payload: Uint8Array): Uint8Array {
    if (!content(plan, index).equals(payload)) this.#problem(plan, `got the wrong bytes as message ${index}`);
    return payload;
  }

  #problem(plan: Plan, what: string): void {
    this.problems.push(`${plan.method} ${plan.id} ${what}`);
  }
}

const idIn = (payload: Uint8Array) => Number.parseInt(Buffer.from(payload.subarray(0, 8)).toString(), 10);

function content({ id, sizes }: Plan, index: number): Buffer {
  return Buffer.alloc(sizes[index] ?? 0, `${id}.${index};`);
}
