import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import type { Type } from "../../../codegen/model/model.js";
import { binaryEncoding } from "../../../runtime/codec/binary.js";
import { defaultValueLimits as limits } from "../../../runtime/codec/check.js";
import type { Codec } from "../../../runtime/codec/codec.js";
import { jsonEncoding } from "../../../runtime/codec/json.js";
import { RpcError, Status } from "../../../runtime/index.js";
import { arbitrarySchema } from "../../support/arbitrary-schema.js";
import { arbitraryValue } from "../../support/arbitrary-value.js";
import { compileText } from "../../support/compile.js";
import { generate } from "../../support/generate.js";
import { ProtobufPeer } from "../../support/protobuf.js";

const seed = Number(process.env.SEED ?? 7);
const messageCount = 12;
const schemas = fc.sample(arbitrarySchema(messageCount), { seed, numRuns: 5 });

afterEach(() => vi.unstubAllGlobals());

/** Every message of a schema, and every payload of its service. */
async function subjectsOf(text: string): Promise<{ type: Type; codec: Codec }[]> {
  const echoes = Array.from({ length: messageCount }, (_, index) => `rpc m${index}(M${index})`);
  const whole = `${text}service Messages { ${echoes.join(", ")} }`;
  const module = await generate(whole);
  return compileText(whole).files[0].declarations.flatMap((service) =>
    service.kind === "service"
      ? service.methods.map(({ name, request }) => ({
          type: request,
          codec: module[service.name].methods[name].request,
        }))
      : [],
  );
}

function accepts(run: () => unknown): boolean {
  try {
    run();
    return true;
  } catch (error) {
    if (error instanceof RpcError && error.status === Status.Invalid) return false;
    throw error;
  }
}

describe.each(
  await Promise.all(schemas.map(subjectsOf).map(async (subjects, index) => ({ index, subjects: await subjects }))),
)("random schema $index", ({ subjects }) => {
  const samples = subjects.map((subject) => ({
    ...subject,
    values: fc.sample(arbitraryValue(subject.type), { seed, numRuns: 12 }),
  }));

  test.each([
    ["with Buffer", Buffer],
    ["without Buffer", undefined],
  ])("values survive both codecs %s", (_, buffer) => {
    for (const { codec, values } of samples) {
      vi.stubGlobal("Buffer", buffer);
      const results = [binaryEncoding, jsonEncoding].map((encoding) =>
        values
          .map((value) => encoding.encode(codec, value, limits))
          .map((bytes) => encoding.decode(codec, bytes, limits)),
      );
      vi.unstubAllGlobals();
      expect(results).toEqual([values, values]);
    }
  });

  test("protobufjs reads what we write, and we read what it writes", () => {
    for (const { type, codec, values } of samples.filter(({ codec }) => !codec.raw)) {
      const peer = new ProtobufPeer(type);
      for (const value of values) {
        const theirs = peer.encode(value);
        expect(binaryEncoding.decode(codec, theirs, limits)).toEqual(value);
        expect(peer.read(binaryEncoding.encode(codec, value, limits))).toEqual(peer.read(theirs));
      }
    }
  });

  test("both codecs, in both directions, meet the limits at the same point", () => {
    for (const { codec, values } of samples) {
      for (const value of values.slice(0, 4)) {
        const runs = [binaryEncoding, jsonEncoding].flatMap((encoding) => {
          const bytes = encoding.encode(codec, value, limits);
          return [(tight) => encoding.encode(codec, value, tight), (tight) => encoding.decode(codec, bytes, tight)];
        });
        for (const name of ["maxDepth", "maxObjects"]) {
          let least = 1;
          while (!accepts(() => runs[0]({ ...limits, [name]: least }))) least++;
          expect(runs.map((run) => accepts(() => run({ ...limits, [name]: least })))).toEqual([true, true, true, true]);
          if (least > 1) expect(runs.some((run) => accepts(() => run({ ...limits, [name]: least - 1 })))).toBe(false);
        }
      }
    }
  });

  test("a damaged payload is invalid, or reads as a valid value", () => {
    const damage = fc.sample(fc.tuple(fc.nat(), fc.nat(255), fc.boolean()), { seed, numRuns: 6 });
    for (const { codec, values } of samples) {
      for (const encoding of [binaryEncoding, jsonEncoding]) {
        for (const [index, [place, byte, cut]] of damage.entries()) {
          const bytes = Uint8Array.from(encoding.encode(codec, values[index], limits));
          bytes[place % bytes.length] = byte;
          let value: unknown;
          const read = () => {
            value = encoding.decode(codec, cut ? bytes.subarray(0, place % bytes.length) : bytes, limits);
          };
          if (accepts(read)) expect(accepts(() => jsonEncoding.encode(codec, value, limits))).toBe(true);
        }
      }
    }
  });
});
