import { connect, RpcError, Status } from "petrel-rpc";
import { expect, test } from "vitest";
import { failureOf } from "../../support/peers.js";
import { connectTill, serveTill, tillOnWire, wires } from "../../support/till.js";

test.each(["Busy", "Denied"] as const)("the %s of a handler's own connect is not its answer", async (name) => {
  const upstream = await serveTill({}, { onConnect: () => Promise.reject(new RpcError(Status[name], "a secret")) });
  const { address, ran } = await serveTill({ pay: () => connect(upstream.address) });
  const failure = await failureOf((await connectTill(address)).till.pay("a"));
  expect(failure).toMatchObject({ name: "HandlerFailed", message: expect.not.stringContaining("secret") });
  expect(ran).toEqual(["pay a"]);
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
