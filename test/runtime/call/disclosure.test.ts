import { connect, RpcError, Status } from "petrel-rpc";
import { expect, test } from "vitest";
import { deferred } from "../../../runtime/support/deferred.js";
import { failureOf } from "../../support/peers.js";
import { connectTill, serveTill, tillOnWire, wires } from "../../support/till.js";

test.each(["Busy", "Denied"] as const)("the %s of a handler's own connect is not its answer", async (name) => {
  const upstream = await serveTill({}, { onConnect: () => Promise.reject(new RpcError(Status[name], "a secret")) });
  const { address, ran } = await serveTill({ pay: () => connect(upstream.address) });
  const failure = await failureOf((await connectTill(address)).till.pay("a"));
  expect(failure).toMatchObject({ name: "HandlerFailed", message: expect.not.stringContaining("secret") });
  expect(ran).toEqual(["pay a"]);
});

test("what a client's onConnect met elsewhere is not told to its server", async () => {
  const vault = await serveTill({ look: () => Promise.reject(new RpcError(Status.Denied, "a secret")) });
  const { till } = await connectTill(vault.address);
  const ended = deferred<unknown>();
  const { address } = await serveTill({}, { onConnect: (link) => ended.resolve(link.closed) });
  expect((await failureOf(connect(address, { onConnect: () => till.look("") }))).message).toBe("a secret");
  expect(String(await ended.promise)).not.toContain("secret");
});

test.each(wires)("of a validator's issues, only the path and the message go on the wire $title", async (wire) => {
  const issue = { path: "card", message: "is too short" };
  const pay = (text: string) => {
    throw new RpcError(Status.Invalid, "No", { issues: [{ ...issue, input: text === "big" ? 1n : "a secret" }] });
  };
  const { till, connection } = await tillOnWire(wire, { pay }, {});
  const { payload } = await connection.dispatch("Till.pay", '["a"]');
  expect(JSON.parse(Buffer.from(payload).toString())).toEqual({ message: "No", issues: [issue] });
  expect((await failureOf(till.pay("big", { timeoutMs: 5_000 }))).issues).toEqual([issue]);
});
