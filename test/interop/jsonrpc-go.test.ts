import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { generate } from "../support/generate.js";
import { buildGo } from "../support/go.js";
import { failureOf, testConnect, testServer } from "../support/peers.js";

const { Arith, ArithClient, DivideByZero } = await generate(`
  message Args { a: int = 1 @json("A"); b: int = 2 @json("B") }
  message Quotient { quo: int = 1 @json("Quo"); rem: int = 2 @json("Rem") }
  status DivideByZero = 4001
  service Arith {
    rpc multiply(Args): int @name("Arith.Multiply")
    rpc divide(Args): Quotient throws DivideByZero @name("Arith.Divide")
    rpc reset() @name("Arith.Reset")
  }
`);

const run = promisify(execFile);
const program = await buildGo("arith");

test("Go's client calls our server, and goes on after errors", async () => {
  const server = testServer();
  server.add(Arith, {
    multiply: ({ a, b }) => a * b,
    divide({ a, b }) {
      if (b === 0) throw new DivideByZero();
      return { quo: Math.trunc(a / b), rem: a % b };
    },
    reset() {},
  });
  const address = await server.listen("tcp://127.0.0.1:0", { wire: "jsonrpc" });
  const { stdout } = await run(program, [new URL(address).host]);
  expect(stdout).toBe("DivideByZero [4001]\nMethod not found [-32601]\n56 3 2\n");
});

test("our client calls Go's server", async () => {
  const child = spawn(program);
  onTestFinished(() => void child.kill());
  const [line] = await once(child.stdout, "data");
  const connection = await testConnect(`tcp://${String(line).trim()}`, { wire: "jsonrpc-1.0" });
  const arith = new ArithClient(connection);
  const failure = await failureOf(arith.divide({ a: 1, b: 0 }));
  expect(failure).toMatchObject({ name: "HandlerFailed", message: "divide by zero" });
  expect((await connection.dispatch("Arith.Power")).status).toBe(400);
  const calls = [arith.multiply({ a: 7, b: 8 }), arith.divide({ a: 17, b: 5 }), arith.reset()];
  expect(await Promise.all(calls)).toEqual([56, { quo: 3, rem: 2 }, undefined]);
});
