import { deepStrictEqual, equal, ok } from "node:assert/strict";
import { randomBytes } from "node:crypto";
import type { Client, Order } from "../contender.js";
import { quantile } from "../statistics.js";

export interface Round {
  readonly perSecond: number;
  /** Latencies of single calls, in microseconds. */
  readonly p50?: number;
  readonly p99?: number;
}

type Workload = (client: Client, order: Order, durationMs: number) => Promise<Round | undefined>;

const blob = { data: new Uint8Array(randomBytes(2 ** 20)) };

/** Every reply gets a cheap check, so that checking does not become what is measured. */
function checkBriefly(reply: Order, order: Order): void {
  ok(reply.id === order.id && reply.note === order.note && reply.lines[2]?.price === order.lines[2]?.price);
}

/** Peers add members of their own, such as `$typeName`. */
function checkWholly(reply: Order, order: Order): void {
  deepStrictEqual(JSON.parse(JSON.stringify(reply, [...Object.keys(order), "sku", "quantity", "price"])), order);
}

async function repeat<Reply>(
  inFlight: number,
  durationMs: number,
  call: () => PromiseLike<Reply>,
  check: (reply: Reply) => void,
): Promise<Round> {
  const latencies: number[] = [];
  const start = performance.now();
  const loop = async (): Promise<void> => {
    for (let before = start; before - start < durationMs; ) {
      check(await call());
      const after = performance.now();
      latencies.push(after - before);
      before = after;
    }
  };
  await Promise.all(Array.from({ length: inFlight }, loop));
  const perSecond = (latencies.length * 1000) / (performance.now() - start);
  return { perSecond, p50: quantile(latencies, 0.5) * 1000, p99: quantile(latencies, 0.99) * 1000 };
}

function echo(inFlight: number): Workload {
  return async (client, order, durationMs) => {
    checkWholly(await client.echo(order), order);
    return repeat(
      inFlight,
      durationMs,
      () => client.echo(order),
      (reply) => checkBriefly(reply, order),
    );
  };
}

const big: Workload = async (client, _order, durationMs) => {
  equal(Buffer.compare((await client.big(blob)).data, blob.data), 0);
  const check = ({ data }: typeof blob | { data: Uint8Array }): void =>
    ok(data.length === blob.data.length && data.at(-1) === blob.data.at(-1));
  return repeat(1, durationMs, () => client.big(blob), check);
};

const feed: Workload = async (client, order, durationMs) => {
  if (client.feed === undefined) return undefined;
  await client.feed(1, (item) => checkWholly(item, order));
  const start = performance.now();
  let asked = 0;
  let received = 0;
  while (performance.now() - start < durationMs) {
    asked += 10_000;
    await client.feed(10_000, (item) => {
      checkBriefly(item, order);
      received++;
    });
    equal(received, asked);
  }
  return { perSecond: (received * 1000) / (performance.now() - start) };
};

export const workloads = {
  "echo, one at a time": echo(1),
  "echo, 64 in flight": echo(64),
  "big, 1 MiB each way": big,
  "feed, stream items": feed,
} satisfies Record<string, Workload>;

export type WorkloadName = keyof typeof workloads;
