import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";

test("the demo gets a receipt, a stream, a declared status and a refusal, and then exits", async () => {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ["dist/examples/demo/main.js"]);
  expect(stderr).toBe("");
  expect(stdout.split("\n")).toEqual([
    expect.stringMatching(/^Serving schema\/store\.rpc on tls:\/\/127\.0\.0\.1:\d+, with TLS and HMAC\.$/),
    "",
    "Ordering 2 × TEA-250",
    expect.stringMatching(/^ {2}Receipt [\da-f-]{36}: 17\.80 EUR at \d{4}-/),
    "  Streamed: paid",
    "  Streamed: packed",
    "  Streamed: shipped",
    "Ordering 3 × KETTLE-1",
    "  OutOfStock (4001): only 1 of KETTLE-1 left",
    "Ordering 0 × TEA-250",
    "  Invalid (65422): lines[0].quantity: must be at least 1",
    "",
  ]);
});
