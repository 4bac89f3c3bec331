// The core refuses as `Unsupported` whatever a wire's traits leave out, so each cell is checked by making the call.
import { expect, test } from "vitest";
import { collect } from "../support/peers.js";
import { Till, TillClient, tillHandlers, tillOnWire } from "../support/till.js";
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

const tries = {
  "Unary calls, typed statuses": (till) => till.pay("a"),
  Notifications: (till) => till.ring("a"),
  Streams: (till) => collect(till.talk(["a"])),
  "Calls from server to client": async (till) =>
    (await till.look("a")) === "Unsupported" && Promise.reject({ name: "Unsupported" }),
  Metadata: (till) => till.pay("a", { metadata: { a: "1" } }),
};

test.each(headings)("the table of wires is right about %s", async (heading) => {
  const look = (text, { connection }) => new TillClient(connection).pay(text).catch(({ name }) => name);
  for (const choice of columns[heading]) {
    const { till, connection } = await tillOnWire(choice, { look }, {});
    connection.add(Till, tillHandlers());
    for (const [feature, use] of Object.entries(tries)) {
      const cell = rows.find(([name]) => name === feature)[headings.indexOf(heading) + 1];
      const outcome = await use(till).then(
        () => "carried",
        ({ name }) => name,
      );
      expect(outcome, feature).toBe(cell === "no" ? "Unsupported" : "carried");
    }
  }
});
