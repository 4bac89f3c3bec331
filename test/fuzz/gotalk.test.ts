import { RpcError } from "petrel-rpc";
import { expect, test } from "vitest";
import { id, named, scriptedClient, sized } from "../runtime/wire/gotalk/support.js";
import { forSeeds } from "../support/chance.js";
import { countersOf, loadOf, NOTHING_HELD } from "../support/internals.js";
import { collect, recordingLogger } from "../support/peers.js";
import { bytes, PipeClient, pipeServer } from "../support/pipe.js";
import { eventually } from "../support/till.js";

test("random messages get answers or errors, and leave nothing behind", async () => {
  const logger = recordingLogger();
  const server = pipeServer({ pull: () => [bytes("a")] }, { logger, maxPayload: 1000, maxHeldBytes: 5000 });
  let answered = 0;
  await forSeeds(150, async (chance) => {
    const payload = () => sized(chance.pick(["", "a", "null", "[".repeat(200), "Busy [65429]: {}"]));
    const name = () => named(chance.pick(["echo", "pull", "push", "both", "tell", "", "nothing"]));
    const anId = () => id(chance.below(4));
    const message = () =>
      chance.pick([
        ...[..."rs"].map((letter) => letter + anId() + name() + payload()),
        ...[..."ppRSE"].map((letter) => letter + anId() + payload()),
        ...[`e${anId()}00000001${payload()}`, `n${name()}${payload()}`, "h000000000000"],
      ]);
    const whole = Buffer.from(Array.from({ length: 12 }, message).join(""), "latin1");
    const said = (chance.oneIn(2) ? whole : Buffer.from(chance.mutate(whole, ["ffffffff", "f00000000", "0"]))).toString(
      "latin1",
    );
    const peer = await scriptedClient(server);
    const pipe = new PipeClient([...server.connections].at(-1));
    const calls = [pipe.echo(bytes("a")), collect(pipe.pull(bytes("a"))), pipe.push([bytes("a")])].map((call) =>
      call.catch((error) => expect(error).toBeInstanceOf(RpcError)),
    );
    await peer.say(said, chance.pick([7, 50, Infinity]));
    answered += Number(peer.heard.includes("R"));
    peer.stream.destroy();
    await Promise.all(calls);
  });
  await eventually(() => expect(countersOf(server)).toEqual(NOTHING_HELD));
  expect([logger.of("error"), loadOf(server).calls, answered > 10]).toEqual([[], 0, true]);
});
