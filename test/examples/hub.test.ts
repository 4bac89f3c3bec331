import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { runNode } from "../support/installed.js";

test("peers talk through the hub, and JSON-RPC reaches one of them", async () => {
  const printed = await runNode(fileURLToPath(new URL("../..", import.meta.url)), "dist/examples/hub/main.js");
  expect(printed.split("\n")).toEqual([
    'south heard "hello" from north',
    'south heard "goodbye" from north',
    "Nobody is called west",
    '{"jsonrpc":"2.0","id":1,"result":"This is south"}',
  ]);
});
