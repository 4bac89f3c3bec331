import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { expect, test } from "vitest";
import { listening } from "../../support/jsonrpc.js";
import { failureOf } from "../../support/peers.js";
import { connectTill, eventually, never, quickRetries, serveTill } from "../../support/till.js";

/** A server that fails every request in one way, and notes when each came. */
async function failing(fail: RequestListener) {
  const times: number[] = [];
  const http = createServer((request, response) => {
    times.push(performance.now());
    request.resume().on("end", () => fail(request, response));
  });
  return { times, address: await listening(http) };
}

const fifty = (call: () => Promise<unknown>) => Promise.all(Array.from({ length: 50 }, () => failureOf(call())));

test.each([502, 503, 504])("retries after HTTP %i spend the budget", async (status) => {
  const { address, times } = await failing((_request, response) => response.writeHead(status).end());
  const { till } = await connectTill(address, { retry: { ...quickRetries, budget: 10 } });
  const failures = await fifty(() => till.look("a"));
  expect([new Set(failures.map(({ name }) => name)), times.length]).toEqual([new Set(["ReadFailed"]), 60]);
  expect([(await failureOf(till.pay("a"))).name, times.length]).toEqual(["ReadFailed", 61]);
});

test("a retry waits for Retry-After, and is not made if that is past the deadline", async () => {
  const { address, times } = await failing((_request, response) =>
    response.writeHead(503, { "retry-after": 0.2 }).end(),
  );
  const { till } = await connectTill(address, { retry: { ...quickRetries, maxAttempts: 2 } });
  expect(await failureOf(till.look("a"))).toMatchObject({ name: "ReadFailed", retryAfterMs: 200 });
  expect(times[1] - times[0]).toBeGreaterThan(195);

  const long = await failing((_request, response) => response.writeHead(503, { "retry-after": 50 }).end());
  const failure = await failureOf((await connectTill(long.address)).till.look("a", { timeoutMs: 40_000 }));
  expect([failure.name, long.times.length]).toEqual(["ReadFailed", 1]);
});

test("a server that cuts every request is given the backoff, and only each call's first retry is free", async () => {
  const { address, times } = await failing(({ socket }) => socket.destroy());
  const { till } = await connectTill(address, { retry: { baseDelayMs: 100, maxDelayMs: 100, budget: 10 } });
  await fifty(() => till.look("a"));
  expect(times).toHaveLength(110);
  await failureOf(till.look("a"));
  expect(times[111] - times[110]).toBeGreaterThan(45);
});

test("idempotent calls that are lost with a killed server all succeed, however small the budget", async () => {
  const killed = await serveTill({ look: never });
  const http = createServer(await killed.server.httpHandler());
  const address = await listening(http);
  const { till } = await connectTill(address, { retry: { ...quickRetries, maxAttempts: 1000, budget: 1 } });
  const calls = Array.from({ length: 40 }, (_, index) => till.look(`${index}`));
  await eventually(() => expect(killed.ran).toHaveLength(40));
  http.closeAllConnections();
  await once(http.close(), "close");
  await new Promise((wake) => setTimeout(wake, 50));
  await serveTill({}, {}, address);
  expect(await Promise.all(calls)).toEqual(calls.map((_, index) => `${index}`));
});
