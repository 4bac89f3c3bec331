import { attempt, type ConnectOptions, Status } from "petrel-rpc";
import { expect, test } from "vitest";
import { generate } from "../../../../support/generate.js";
import { collect, failureOf, testConnect } from "../../../../support/peers.js";
import { frame, rawServer, text } from "../../../../support/plain-peer.js";

const { ShopClient } = await generate(`
  message Line { quantity: int = 1 @min(1) }
  status OutOfStock = 4001 { sku: string = 1 }
  service Shop {
    rpc place(Line): Line throws OutOfStock
    rpc watch(): stream Line
    notify viewed()
  }`);

async function start(options: ConnectOptions = {}) {
  const go = await rawServer();
  const [connection, peer] = await Promise.all([testConnect(go.address, options), go.greet()]);
  return { go, connection, peer, shop: new ShopClient(connection) };
}

test("typed calls go as JSON, and each kind of answer has its error", async () => {
  const { shop, peer } = await start({ retry: false });
  const answered = async (status: number, payload: string) => {
    const result = attempt(shop.place({ quantity: 1 }));
    const request = await peer.frame();
    expect(request).toMatchObject({ status: 0, name: "Shop.place", payload: '{"quantity":1}' });
    peer.write(frame(status, request.seq, request.name, payload));
    return result.then((outcome) => (outcome.ok ? outcome.value : outcome.error));
  };
  expect(await answered(200, '{"quantity":2,"more":1}')).toEqual({ quantity: 2 });
  expect(await answered(200, '{"quantity":0}')).toMatchObject({ name: "Invalid", issues: [{ path: "quantity" }] });
  expect(await answered(4001, '{"sku":"A"}')).toMatchObject({ name: "OutOfStock", details: { sku: "A" } });
  expect(await answered(4002, "?")).toMatchObject({ name: "UnknownStatus", status: 4002 });
  expect(await answered(Status.Busy, '{"retryAfterMs":9}')).toMatchObject({ name: "Busy", retryAfterMs: 9 });
  for (const status of [400, 401]) expect((await answered(status, "stale")).message).not.toContain("stale");
  const endings: number[] = [Status.Ok, Status.TooLarge, Status.ReadFailed, Status.BadHmac];
  for (const [name, status] of Object.entries(Status).filter(([, status]) => !endings.includes(status))) {
    expect(await answered(status, status < 65000 ? "" : '{"message":"why"}')).toMatchObject({ name, status });
  }
});

test("what plain Petrel cannot carry is refused before it is sent, and trace context is dropped", async () => {
  const { shop, connection, peer } = await start();
  const unsupported = [collect(shop.watch()), shop.viewed(), connection.dispatch("a", "", { metadata: { a: "b" } })];
  for (const error of await Promise.all(unsupported.map(failureOf))) expect(error.name).toBe("Unsupported");
  for (const name of ["PROTOCHECK", "x".repeat(256)]) {
    expect((await failureOf(connection.dispatch(name))).name).toBe("Invalid");
  }
  const traced = connection.dispatch("traced", "", { metadata: { traceparent: "00-1" } });
  expect(await peer.frame()).toEqual({ status: 0, seq: 2, name: "traced", payload: "" });
  peer.write(frame(200, 2, "traced"));
  await traced;
});

test("abandoning a queued call costs nothing, and abandoning a sent one moves the queue to a new socket", async () => {
  const { go, connection, peer } = await start();
  const controller = new AbortController();
  const sent = failureOf(connection.dispatch("sent", "", { signal: controller.signal }));
  const expired = failureOf(connection.dispatch("expired", "", { timeoutMs: 10 }));
  const queued = Promise.all(["one", "two"].map((name) => connection.dispatch(name)));
  expect((await expired).name).toBe("DeadlineExceeded");
  expect((await peer.frame()).name).toBe("sent");
  expect(go.sockets).toHaveLength(1);

  controller.abort();
  expect((await sent).name).toBe("Cancelled");
  expect(await peer.rest()).toHaveLength(0);
  const next = await go.greet();
  for (const _ of [1, 2]) {
    const { seq, name } = await next.frame();
    next.write(frame(200, seq, name, `${name} as ${seq}`));
  }
  expect((await queued).map(({ payload }) => text(payload))).toEqual(["one as 2", "two as 3"]);
});

test.each([
  ["a hang-up", undefined, "ReadFailed"],
  ["half a reply", frame(200, 2, "a", "hello").subarray(0, -1), "ReadFailed"],
  ["Go's unasked 198", frame(198, 2, "a", "EOF"), "ReadFailed"],
  ["Go's read timeout", frame(498, 1, "PROTOCHECK", "i/o timeout"), "ReadFailed"],
  ["a reply to another request", frame(200, 9, "a"), "ProtocolMismatch"],
  ["a reply over the limit", frame(200, 2, "a", "123456789"), "TooLarge"],
  ["402", frame(402, 2, "a", "9 > 8"), "TooLarge"],
])("%s fails the call that was sent, and the next goes on a new socket", async (_, bytes, name) => {
  const { go, connection, peer } = await start({ maxPayload: 8, retry: { baseDelayMs: 1 } });
  const first = failureOf(new ShopClient(connection).place({ quantity: 1 }));
  const second = connection.dispatch("b");
  await peer.frame();
  peer.socket.end(bytes);
  expect((await first).name).toBe(name);
  const next = await go.greet();
  expect((await next.frame()).name).toBe("b");
  next.write(frame(200, 2, "b"));
  expect((await second).status).toBe(200);
});

test("close lets the sent call and the queued one finish", async () => {
  const { connection, peer } = await start();
  const calls = Promise.all(["a", "b"].map((name) => connection.dispatch(name)));
  const closing = connection.close();
  for (const _ of [1, 2]) peer.write(frame(200, (await peer.frame()).seq, ""));
  expect(await calls).toMatchObject([{ status: 200 }, { status: 200 }]);
  await closing;
  expect((await failureOf(connection.dispatch("c"))).name).toBe("Unavailable");
});

test.each([
  [200, "connected"],
  [402, "TooLarge"],
])("a server whose limit is below the hello's size is asked once more, without it: %d", async (status, outcome) => {
  const go = await rawServer();
  const connecting = testConnect(go.address).then(
    () => "connected",
    (error) => error.name,
  );
  const first = await go.accept();
  first.socket.end(frame(402, 1, "PROTOCHECK", `${(await first.frame()).payload.length} > 64`));
  const second = await go.accept();
  expect((await second.frame()).payload).toBe("\0");
  second.write(frame(status, 1, "PROTOCHECK", "\0"));
  expect(await connecting).toBe(outcome);
});

test.each([
  ["another version", frame(497, 1, "PROTOCHECK", "\x01"), {}, "ProtocolMismatch", "speaks version 1 of Petrel"],
  ["no handshake handler", frame(400, 1, "PROTOCHECK"), {}, "ProtocolMismatch", "has no PROTOCHECK"],
  ["Go's goodbye", frame(198, 1, "PROTOCHECK", "EOF"), {}, "Unavailable", "hung up"],
  ["a web server", Buffer.from("HTTP/1.1 400 Bad Request\r\n\r\n"), {}, "ProtocolMismatch", "does not speak Petrel"],
  ["a plain server", frame(200, 1, "PROTOCHECK", "\0"), { plainPeers: false }, "Unsupported", "plainPeers is false"],
  ["a hang-up", undefined, {}, "Unavailable", "no answer to the handshake"],
])("connect names the cause when it meets %s", async (_, answer, options, name, message) => {
  const go = await rawServer();
  const failure = failureOf(testConnect(go.address, options));
  const peer = await go.accept();
  await peer.frame();
  peer.socket.end(answer);
  expect(await failure).toMatchObject({ name, message: expect.stringContaining(message) });
});
