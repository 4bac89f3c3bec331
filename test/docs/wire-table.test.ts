// Each cell is checked by making the call, which the core refuses as `Unsupported` where a wire's traits leave it out.
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { aborted, collect } from "../support/peers.js";
import { record } from "../support/replay.js";
import {
  connectTill,
  destinationOf,
  Empty,
  gate,
  serveTill,
  Till,
  TillClient,
  tillHandlers,
  tillOnWire,
} from "../support/till.js";
import { readPage } from "./pages.js";

const [table] = /^\| +\| Extended Petrel.*?(?=\n\n)/ms.exec(readPage("docs/wires.md").prose);
const [[, ...headings], , ...rows] = table.split("\n").map((line) =>
  line
    .split("|")
    .slice(1, -1)
    .map((cell) => cell.trim()),
);

const http = "http://127.0.0.1:0";
const columns = {
  "Extended Petrel": [{}],
  "Plain Petrel": [{ isPlain: true }],
  "JSON-RPC on a socket, WebSocket or stdio": [{ wire: "jsonrpc" }],
  "JSON-RPC over HTTP": [{ wire: "jsonrpc", at: http }],
  "gRPC and Connect": ["grpc", "connect"].map((wire) => ({ wire, at: http })),
  gotalk: [{ wire: "gotalk" }],
  "net/rpc": [{ wire: "gob" }, { wire: "gob", at: http }],
  rpc2: [{ wire: "gob-rpc2" }],
};

async function expectCarried(call, cell) {
  const outcome = await call.then(
    () => "carried",
    ({ name }) => name,
  );
  expect(outcome).toBe(cell === "no" ? "Unsupported" : "carried");
}

/** Only what should not happen is given a time, so a slow machine fails nothing. */
async function expectToHappen(event, isExpected) {
  const outcomes = [event.then(() => true), ...(isExpected ? [] : [sleep(50, false)])];
  expect(await Promise.race(outcomes)).toBe(isExpected);
}

/** What a client sends for one call, as Latin-1. */
async function sentFor({ at, wire, isPlain }, options, call) {
  const { address } = await serveTill({}, { compression: options.compression }, at, { wire });
  const recordings = await record(address, async (relay) =>
    call((await connectTill(destinationOf(relay, isPlain), { wire, ...options })).till),
  );
  return Buffer.concat(recordings).toString("latin1");
}

/** What the handler of a call with these options reads from its `call`. */
async function seenBy(choice, options, read) {
  let seen: unknown;
  const pay = (text, call) => {
    seen = read(call);
    return text;
  };
  await (await tillOnWire(choice, { pay }, {})).till.pay("a", options);
  return seen;
}

const checks = {
  async "Unary calls, typed statuses"(choice, cell) {
    const { till } = await tillOnWire(choice, { pay: () => Promise.reject(new Empty()) }, {});
    await expectCarried(till.look("a"), cell);
    await expect(till.pay("a")).rejects.toBeInstanceOf(Empty);
  },
  async "Calls in flight at once"(choice, cell) {
    const slow = gate();
    const { till } = await tillOnWire(choice, { look: (text) => slow.opened.then(() => text) }, {});
    const calls = [till.look("a"), till.pay("b")];
    await expectToHappen(calls[1], cell === "many");
    slow.open();
    expect(await Promise.all(calls)).toEqual(["a", "b"]);
  },
  Notifications: async (choice, cell) => expectCarried((await tillOnWire(choice, {}, {})).till.ring("a"), cell),
  Streams: async (choice, cell) => expectCarried(collect((await tillOnWire(choice, {}, {})).till.talk(["a"])), cell),
  async "Calls from server to client"(choice, cell) {
    const look = (text, { connection }) => new TillClient(connection).pay(text).catch(({ name }) => name);
    const { till, connection } = await tillOnWire(choice, { look }, {});
    connection.add(Till, tillHandlers());
    expect(await till.look("a")).toBe(cell === "no" ? "Unsupported" : "a");
  },
  async Cancelling(choice, cell) {
    const isForStreams = cell.startsWith("a stream");
    for (const method of isForStreams ? ["pay", "list"] : ["pay"]) {
      const [started, stopped, caller] = [gate(), gate(), new AbortController()];
      const wait = async (_text, { signal }) => {
        started.open();
        await aborted(signal).finally(stopped.open);
      };
      const { till } = await tillOnWire(choice, { [method]: wait }, {});
      const call = till[method]("a", { signal: caller.signal });
      const outcome = (method === "list" ? collect(call) : call).catch(({ name }) => name);
      await started.opened;
      caller.abort();
      expect(await outcome).toBe("Cancelled");
      await expectToHappen(stopped.opened, isForStreams ? method === "list" : cell !== "no");
    }
  },
  async "The handler's `call.deadline`"(choice, cell) {
    const deadline = await seenBy(choice, { timeoutMs: 50_000 }, (call) => call.deadline);
    expect(deadline !== undefined).toBe(cell.startsWith("yes"));
  },
  async Metadata(choice, cell) {
    const seen = seenBy(choice, { metadata: { a: "1" } }, (call) => call.metadata.a);
    expect(await seen.catch(({ name }) => name)).toBe(cell === "no" ? "Unsupported" : "1");
  },
  async "Trace context"(choice, cell) {
    const traceparent = `00-${"1".repeat(32)}-${"2".repeat(16)}-01`;
    const seen = await seenBy(choice, { metadata: { traceparent } }, (call) => call.metadata.traceparent);
    expect(seen).toBe(cell === "dropped" ? undefined : traceparent);
  },
  async Payloads(choice, cell) {
    const marks = { JSON: '{"cents":300}', binary: "\x08\xac\x02", gob: "\x01\xfe\x01\x2c" };
    const formats = cell.replace("Proto", "").split(" or ");
    for (const format of formats) {
      const options = formats.length > 1 ? { codec: format.toLowerCase() } : {};
      const sent = await sentFor(choice, options, (till) => till.quote({ cents: 300 }));
      expect(Object.keys(marks).filter((name) => sent.includes(marks[name]))).toEqual([format]);
    }
  },
  async "`compression`"(choice, cell) {
    const sent = await sentFor(choice, { compression: "deflate" }, (till) => till.pay("a".repeat(50_000)));
    expect([sent.length < 5000, sent.includes("\x1f\x8b\x08")]).toEqual([cell !== "none", cell === "gzip"]);
  },
  async "`hmacKey`"(choice, cell) {
    // The socket that keeps a connection plain cannot sign what it swaps in.
    const { at, wire } = choice.isPlain ? { wire: "petrel-0.36" } : choice;
    const options = { hmacKey: "a key that both ends have, and nobody else" };
    const paid = tillOnWire({ at, wire }, {}, options, options).then(({ till }) => till.pay("a"));
    if (cell === "yes") expect(await paid).toBe("a");
    else await expect(paid).rejects.toThrow("hmacKey");
  },
};

describe.each(headings)("the table of wires, for %s", (heading) => {
  test.each(rows)("%s", async (feature, ...cells) => {
    for (const choice of columns[heading]) await checks[feature](choice, cells[headings.indexOf(heading)]);
  });
});
