import { RpcError } from "petrel-rpc";
import { expect, test } from "vitest";
import {
  defineSlice,
  defineStruct,
  fields,
  header,
  Id,
  int,
  loneValue,
  REQUEST,
  scriptedClient,
  structValue,
  text,
  uint,
} from "../runtime/wire/gob/support.js";
import { forSeeds } from "../support/chance.js";
import { countersOf, NOTHING_HELD } from "../support/internals.js";
import { recordingLogger } from "../support/peers.js";
import { eventually, serveTill, TillClient } from "../support/till.js";

test.each(["gob", "gob-rpc2"])(
  "random messages of %s get answers or errors, and leave nothing behind",
  async (wire) => {
    const logger = recordingLogger();
    const { server } = await serveTill({}, { logger, maxPayload: 1000, maxHeldBytes: 5000, maxDepth: 8 });
    server.fallback((payload) => ({ status: 200, payload }));
    const isTwoWay = wire === "gob-rpc2";
    let answered = 0;
    await forSeeds(200, async (chance) => {
      const anyId = () => chance.pick([1, 2, 3, 4, 5, 6, 7, 8, 65, 66, 67, 68]);
      const junk = () =>
        Array.from({ length: chance.below(8) }, () =>
          chance.pick(["\0", "\x01", "\x02", text("a"), int(66), int(-69), "\xf8"]),
        ).join("");
      const types = [
        isTwoWay ? defineStruct(64, { Seq: Id.uint, Method: Id.string, Error: Id.string }) : REQUEST,
        defineStruct(65, { Cents: chance.pick([Id.uint, anyId()]), Other: anyId() }),
        defineSlice(66, anyId()),
        text(int(-67) + fields(undefined, undefined, undefined, fields(undefined, int(anyId()), int(anyId())))),
      ];
      const message = () => {
        const [name, seq] = [
          chance.pick(["Till.pay", "Till.quote", "Till.ring", "Till.talk", "any", ""]),
          chance.below(4),
        ];
        const value = chance.pick([
          loneValue(Id.string, text("a")),
          structValue(65, uint(3)),
          structValue(65, undefined, junk()),
          loneValue(anyId(), junk()),
        ]);
        return (
          (isTwoWay
            ? structValue(64, uint(seq), text(name), chance.oneIn(4) ? text("Empty [4001]: ") : undefined)
            : header(name, seq)) + value
        );
      };
      const whole = Buffer.from(types.join("") + Array.from({ length: 10 }, message).join(""), "latin1");
      const words = ["\xf8\xff\xff\xff\xff\xff\xff\xff\xff", "\xfe\x10\0", "\x10", "\0"].map((word) =>
        Buffer.from(word, "latin1"),
      );
      const peer = await scriptedClient(server, wire);
      const till = new TillClient([...server.connections].at(-1));
      const calls = [till.pay("a"), till.quote({ cents: 1 })].map((call) =>
        call.catch((error) => expect(error).toBeInstanceOf(RpcError)),
      );
      await peer.say(
        (chance.oneIn(2) ? whole : chance.mutate(whole, words)).toString("latin1"),
        chance.pick([7, 50, Infinity]),
      );
      answered += Number(peer.heard.includes("Response"));
      peer.stream.destroy();
      await Promise.all(calls);
    });
    await eventually(() => expect(countersOf(server)).toEqual(NOTHING_HELD));
    expect([logger.of("error"), answered > 50]).toEqual([[], true]);
  },
);
