import { randomBytes } from "node:crypto";
import { afterEach, expect, test, vi } from "vitest";
import { collect, failureOf } from "../support/peers.js";
import { scriptRunner } from "../support/script.js";
import { connectTill, never, serveTill } from "../support/till.js";

afterEach(() => void vi.useRealTimers());

const everything = [
  "setTimeout",
  "clearTimeout",
  "setImmediate",
  "setInterval",
  "queueMicrotask",
  "performance",
  "Date",
];

test.each([{}, { compression: "deflate" }, { wire: "jsonrpc" }, { wire: "petrel-0.36" }])(
  "connect(server) with %j answers and closes under Vitest's fake timers",
  async (options) => {
    const { server } = await serveTill({}, { compression: "deflate" });
    await connectTill(server, options);
    vi.useFakeTimers({ toFake: everything });
    const { till, connection } = await connectTill(server, options);
    const large = randomBytes(10).toString("hex").repeat(50_000);
    expect(await Promise.all([till.pay("a"), till.pay(large), till.pay("b")])).toEqual(["a", large, "b"]);
    if (!options.wire) expect(await collect(till.talk(["a", "b"]))).toEqual(["a", "b"]);
    await connection.close();
    await server.close();
  },
);

test("a deadline follows the fake clock", async () => {
  const { server } = await serveTill({ pay: never });
  vi.useFakeTimers({ toFake: everything });
  const failure = failureOf((await connectTill(server)).till.pay("", { timeoutMs: 3_000 }));
  await vi.advanceTimersByTimeAsync(3_000);
  expect((await failure).name).toBe("DeadlineExceeded");
});

test("connect(server) answers under node:test's fake timers", async () => {
  const run = await scriptRunner("service Echo { rpc echo(string): string }");
  const script = `
    import { mock } from "node:test";
    mock.timers.enable();
    const server = new rpc.Server();
    server.add(api.Echo, { echo: (text) => text });
    console.log(await new api.EchoClient(await rpc.connect(server)).echo("answered"));
    await server.close();`;
  expect(await run(script, ["--no-warnings"])).toBe("answered");
});
