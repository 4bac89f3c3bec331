import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { aborted } from "../../support/peers.js";
import { eventually, gate, tillOnWire, wires } from "../../support/till.js";

describe.each(wires.filter(({ isPlain }) => !isPlain))("a notification whose sender has gone, on $title,", (wire) => {
  async function leaveRunning(ring: (text: never, call) => unknown) {
    const { till, connection, server, ran } = await tillOnWire(wire, { ring }, {});
    await till.ring("a");
    await eventually(() => expect(ran).toEqual(["ring a"]));
    await connection.close({ graceMs: 0 });
    await eventually(() => expect(server.connections.size).toBe(0));
    return server;
  }

  test("finishes before its server has closed", async () => {
    const { open, opened } = gate();
    const events: string[] = [];
    const server = await leaveRunning((_, call) => opened.then(() => void events.push(`rang ${call.signal.aborted}`)));
    const closed = server.close({ graceMs: Infinity }).then(() => events.push("closed"));
    await sleep(20);
    open();
    await closed;
    expect(events).toEqual(["rang false", "closed"]);
  });

  test("is told to stop when the grace ends", async () => {
    let signal!: AbortSignal;
    const server = await leaveRunning(async (_, call) => {
      signal = call.signal;
      await aborted(signal);
    });
    await server.close({ graceMs: 5 });
    expect(signal.reason?.name).toBe("Cancelled");
  });
});
