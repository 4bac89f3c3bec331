import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { connectCalc, listening, rawServer, result } from "../../support/jsonrpc.js";
import { failureOf } from "../../support/peers.js";
import { frame, rawServer as plainServer } from "../../support/plain-peer.js";
import { connectTill, quickRetries } from "../../support/till.js";

const numbers = Object.values(Status).filter((status) => status !== Status.Ok);

/** Gives the failure of one call that gets this error, and how often the call was sent. */
const answerWith = {
  async socket(error: unknown) {
    const { calc, peer } = await rawServer({ retry: quickRetries });
    const failure = failureOf(calc.sum([]));
    peer.send(JSON.stringify({ jsonrpc: "2.0", id: (await peer.next()).id, error }));
    return { failure: await failure, sent: 1 };
  },
  async http(error: unknown, hasId = true) {
    let sent = 0;
    const http = createServer(async (request, response) => {
      sent++;
      const { id } = JSON.parse(await text(request));
      response.end(JSON.stringify({ jsonrpc: "2.0", id: hasId ? id : null, error }));
    });
    const { calc } = await connectCalc(await listening(http), { retry: quickRetries });
    return { failure: await failureOf(calc.sum([])), sent };
  },
  "http, with no id": (error: unknown) => answerWith.http(error, false),
};

describe.each(Object.entries(answerWith))("a foreign JSON-RPC error on %s", (_way, answer) => {
  test("that has one of our numbers is unknown, keeps all it said, and is not sent again", async () => {
    for (const code of numbers) {
      for (const data of [undefined, { why: 1 }, { message: "bad key", why: 1 }, { message: "another" }]) {
        const { failure, sent } = await answer({ code, message: "bad key", data });
        const { name, status, message, details } = failure;
        expect([name, status, message, details, sent]).toEqual(["UnknownStatus", code, "bad key", data, 1]);
      }
    }
  });

  test.each([
    [-32700, "ProtocolMismatch"],
    [-32600, "ProtocolMismatch"],
    [-32601, "UnknownMethod"],
    [-32602, "Invalid"],
    [-32603, "HandlerFailed"],
    [-32800, "Cancelled"],
  ])("with the standard code %i keeps its message and data", async (code, name) => {
    const details = { message: "deeper", field: "a" };
    const { failure } = await answer({ code, message: "bad key", data: details });
    expect(failure).toMatchObject({ name, message: expect.stringContaining("bad key"), details });
  });
});

test("an error in our form is ours", async () => {
  const { failure, sent } = await answerWith.http({ code: Status.Busy, message: "later", data: { message: "later" } });
  expect([failure.name, sent]).toEqual(["Busy", 6]);
});

test.each(["the disk is full [65503]", "try again [65429]: {}", "bad key [400]"])(
  "the JSON-RPC 1.0 error %j is unknown",
  async (error) => {
    const { failure, sent } = await answerWith.http(error);
    expect([failure.name, sent]).toEqual(["UnknownStatus", 1]);
  },
);

test("a foreign error with no id does not pass for a refusal of the link", async () => {
  const { calc, peer } = await rawServer({ retry: quickRetries });
  const sum = calc.sum([]);
  const { id } = await peer.next();
  peer.send(JSON.stringify({ jsonrpc: "2.0", id: null, error: { code: Status.Unavailable, message: "disk" } }));
  peer.send(JSON.stringify(result(id, 7)));
  expect(await sum).toBe(7);
});

test.each(["the disk is full", "", "{}", '{"error":"disk"}', '{"message":5}', '["message"]'])(
  "a Go handler's own status from 65000 up, with the payload %j, is unknown and is not sent again",
  async (payload) => {
    const go = await plainServer();
    const [{ till }, peer] = await Promise.all([connectTill(go.address), go.greet()]);
    for (const status of numbers.filter((number) => number > 65000)) {
      const failure = failureOf(till.pay(`${status}`));
      const request = await peer.frame();
      expect(request.payload).toBe(`${status}`);
      peer.write(frame(status, request.seq, request.name, payload));
      expect(await failure).toMatchObject({
        name: "UnknownStatus",
        status,
        details: new TextEncoder().encode(payload),
      });
    }
  },
);
