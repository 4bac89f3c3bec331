// Slips that TypeScript would catch, or that nothing would, and the sentence that each gets.
import { attempt, connect, RpcError, Server } from "petrel-rpc";
import { expect, test } from "vitest";
import { failureOf, recordingLogger, testConnect } from "../support/peers.js";
import { connectTill, serveTill, Till, TillClient, tillHandlers } from "../support/till.js";

test("a client made from a promise says to await it", async () => {
  const connecting = testConnect((await serveTill()).server);
  const till = new TillClient(connecting);
  expect(() => till.pay("")).toThrow("await connect");
  expect(() => till.list("")).toThrow("await connect");
  await connecting;
});

test("attempt refuses what is not a call, which would otherwise pass for a success", async () => {
  const { till } = await connectTill((await serveTill()).server);
  for (const wrong of [() => till.pay(""), () => till.list("a"), "text"])
    await expect(attempt(wrong)).rejects.toThrow(TypeError);
});

test("add names the order of its arguments", async () => {
  const { connection } = await connectTill((await serveTill()).server);
  for (const end of [new Server(), connection])
    expect(() => end.add(tillHandlers(), Till)).toThrow("then its handlers");
});

test("a mistyped option gets the closest name", async () => {
  await expect(connect("tcp://127.0.0.1:1", { timeout: 5 })).rejects.toThrow('did you mean "timeoutMs"?');
});

test.each(["jsonrpc", "jsonrpc-lsp", "jsonrpc-1.0"])("a %s client at a Petrel port is told so", async (wire) => {
  const { till } = await connectTill((await serveTill()).address, { wire, retry: false });
  expect((await failureOf(till.pay("1"))).message).toContain("speaks Petrel, not JSON-RPC");
});

test("the log, and only the log, says why a thrown status became a 500", async () => {
  const logger = recordingLogger();
  const handlers = { pay: () => Promise.reject(new RpcError(4040)), look: () => till.quote({ cents: -1 }) };
  const { till } = await connectTill((await serveTill(handlers, { logger })).server);
  for (const call of [till.pay(""), till.look("")].map(failureOf)) expect((await call).message).not.toContain("since");
  expect(logger.of("error").map(({ message }) => message.split("since ")[1])).toEqual([
    "the status 4040 is not in the method's throws",
    "the status 65422 is from a call that the handler made",
  ]);
});
