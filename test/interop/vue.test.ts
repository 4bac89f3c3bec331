// Vue wraps whatever is put in a `ref` in a Proxy, and so too each object that is read from it.
import { pathToFileURL } from "node:url";
import { attempt, batch } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { collect, testServer } from "../support/peers.js";
import { connectTill, Empty, Till, TillClient, tillHandlers, tillOnWire, wires } from "../support/till.js";
import { tool } from "../support/tools.js";

const { isProxy, reactive, readonly, ref } = await import(pathToFileURL(tool("vue/index.mjs")).href);

describe.each([
  ["ref", (value) => ref(value).value],
  ["reactive", (value) => reactive({ value }).value],
  ["readonly", readonly],
])("inside %s", (_name, wrap) => {
  test.each(wires)("a client and its connection work on $title", async (wire) => {
    const { connection, till, ran } = await tillOnWire(wire, { look: () => Promise.reject(new Empty()) }, {});
    expect(isProxy(wrap(till))).toBe(true);
    for (const client of [wrap(till), new TillClient(wrap(connection))]) {
      expect(await client.pay("a", wrap({ timeoutMs: 60_000 }))).toBe("a");
      expect(await client.quote(wrap({ cents: 5 }))).toEqual({ cents: 5 });
      expect(await Promise.all(batch(() => [client.pay("b"), client.pay("c")]))).toEqual(["b", "c"]);
    }
    expect(ran).toHaveLength(8);
    await wrap(connection).close();
    await wrap(connection).closed;
    expect((await attempt(wrap(till).pay("d"))).error.name).toBe("Unavailable");
  });

  test("streams work, either way", async () => {
    const { till } = await tillOnWire(wires[0], {}, {});
    expect(await collect(wrap(wrap(till).list("a b")))).toEqual(["a", "b"]);
    expect(await wrap(till).count(wrap(["a", "b"]))).toBe("a b");
    expect(await collect(wrap(till).talk(wrap(till.list("c d"))))).toEqual(["c", "d"]);
  });

  test("a declared status is still itself", async () => {
    const { till } = await tillOnWire(wires[0], { pay: () => Promise.reject(wrap(new Empty())) }, {});
    expect(wrap(await attempt(till.pay("a"))).error).toBeInstanceOf(Empty);
  });

  test("a server, its links and its calls work", async () => {
    const server = wrap(testServer());
    const pay = (text, call) => {
      wrap(call).sendMetadata({ seen: `${wrap(call).signal.aborted} ${wrap(call).metadata.id}` });
      return new TillClient(wrap(call.connection)).look(text);
    };
    const addId = (call, next) => {
      wrap(call).metadata.id = "7";
      return next();
    };
    server.add(wrap(Till), wrap(tillHandlers({ pay })));
    for (const destination of [server, await server.listen("tcp://127.0.0.1:0")]) {
      const { connection, till } = await connectTill(destination, { interceptors: [addId] });
      wrap(connection).add(Till, tillHandlers({ look: (text) => `${text}!` }));
      const seen = [];
      expect(await till.pay("a", { onMetadata: (sent) => seen.push(sent.seen) })).toBe("a!");
      expect(seen).toEqual(["false 7"]);
    }
    expect([...server.connections]).toHaveLength(2);
    expect(server.stats()["Till.pay"].calls).toBe(2);
    await server.close();
  });
});
