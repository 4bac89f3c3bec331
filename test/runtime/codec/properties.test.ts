import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { binaryEncoding } from "../../../runtime/codec/binary.js";
import { defaultValueLimits as limits } from "../../../runtime/codec/check.js";
import { jsonEncoding } from "../../../runtime/codec/json.js";
import { RpcError, Status } from "../../../runtime/index.js";
import { arbitrarySchema } from "../../support/arbitrary-schema.js";
import { arbitraryValue } from "../../support/arbitrary-value.js";
import { bundle, runWithoutBuffer } from "../../support/bundle.js";
import { compileText } from "../../support/compile.js";
import { emitTexts, generate } from "../../support/generate.js";
import { ProtobufPeer } from "../../support/protobuf.js";

const seed = Number(process.env.SEED ?? 7);
const messageCount = 12;
const schemas = fc.sample(arbitrarySchema(messageCount), { seed, numRuns: 5 });

const entry = `
export * from "./test.js";
export { binaryEncoding } from "runtime/codec/binary.js";
export { jsonEncoding } from "runtime/codec/json.js";`;

/** Every message of a schema and every payload of its service, with values, as Node and a browser run them. */
async function load(text: string, index: number) {
  const methods = Array.from({ length: messageCount }, (_, at) => `rpc m${at}(M${at})`);
  const whole = `${text}service Messages { ${methods.join(", ")} }`;
  const schema = compileText(whole);
  const node = await generate(whole);
  const browser = runWithoutBuffer(await bundle({ ...emitTexts(schema), "entry.ts": entry }));
  const samples = schema.files[0].declarations.flatMap((service) =>
    (service.kind === "service" ? service.methods : []).map(({ name, request }) => ({
      type: request,
      codec: node[service.name].methods[name].request,
      browserCodec: browser[service.name].methods[name].request,
      values: fc.sample(arbitraryValue(request), { seed, numRuns: 12 }),
    })),
  );
  return { index, browser, samples };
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

describe.each(await Promise.all(schemas.map(load)))("random schema $index", ({ browser, samples }) => {
  test.each(["binaryEncoding", "jsonEncoding"])("values survive %s, with and without Buffer", (name) => {
    const encoding = { binaryEncoding, jsonEncoding }[name];
    for (const { codec, browserCodec, values } of samples) {
      const payloads = values.map((value) => encoding.encode(codec, value, limits));
      const inBrowser = values.map((value) => browser[name].encode(browserCodec, value, limits));
      expect(inBrowser).toEqual(payloads.map((bytes) => Uint8Array.from(bytes)));
      expect(payloads.map((bytes) => encoding.decode(codec, bytes, limits))).toEqual(values);
      expect(payloads.map((bytes) => browser[name].decode(browserCodec, bytes, limits))).toEqual(values);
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
