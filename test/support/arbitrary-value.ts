import fc from "fast-check";
import { propertyName } from "../../codegen/emit/names.js";
import type { Constraints, MessageDeclaration, ScalarName, Type } from "../../codegen/model/model.js";
import { type MergedConstraints, type Resolved, resolveType } from "../../codegen/model/types.js";

const signed = (bits: bigint) => [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
const unsigned = (bits: bigint) => [0n, 2n ** bits - 1n];
const ranges: Partial<Record<ScalarName, bigint[]>> = {
  int: [1n - 2n ** 53n, 2n ** 53n - 1n],
  int32: signed(32n),
  sint32: signed(32n),
  sfixed32: signed(32n),
  uint32: unsigned(32n),
  fixed32: unsigned(32n),
  int64: signed(64n),
  sint64: signed(64n),
  sfixed64: signed(64n),
  uint64: unsigned(64n),
  fixed64: unsigned(64n),
};

const time = fc.date({
  min: new Date("0001-01-01T00:00:00Z"),
  max: new Date("9999-12-31T23:59:59.999Z"),
  noInvalidDate: true,
});
const formats = {
  uuid: fc.uuid(),
  email: fc.emailAddress(),
  uri: fc.webUrl({ withQueryParameters: true, withFragments: true }),
  date: time.map((date) => date.toISOString().slice(0, 10)),
  decimal: fc.stringMatching(/^-?(?:0|[1-9][0-9]{0,30})(?:\.[0-9]{1,5})?$/),
  duration: fc.constantFrom("P1W", "P1Y2M3D", "PT0.5S", "P1DT2H30M"),
};
const text = fc.oneof(
  fc.string(),
  fc.string({ unit: "binary" }),
  fc.string({ unit: "binary", maxLength: 150, size: "max" }),
  fc.constantFrom("", "\ufeffmark", "__proto__", "constructor", "line\nbreak"),
);
// By way of text, so that it holds no -0.
const json = fc.jsonValue({ maxDepth: 2, stringUnit: "binary" }).map((value) => JSON.parse(JSON.stringify(value)));

function sizes({ min = 0, max }: MergedConstraints, usual: number) {
  return { minLength: Number(min), maxLength: Math.min(Number(max ?? Infinity), Number(min) + usual) };
}

/** fast-check's own filter never gives up, and no test's timeout can interrupt it. */
function satisfying<Value>(
  source: fc.Arbitrary<Value>,
  constraints: MergedConstraints,
  fits: (value: Value) => boolean,
) {
  let misses = 0;
  return source.filter((value) => {
    misses = fits(value) ? 0 : misses + 1;
    if (misses > 5000) throw new Error(`found no value that meets ${JSON.stringify(constraints)}`);
    return misses === 0;
  });
}

function arbitraryString(constraints: MergedConstraints): fc.Arbitrary<string> {
  const { min = 0, max = Infinity, format, patterns } = constraints;
  const expressions = patterns.map((pattern) => new RegExp(pattern, "u"));
  const bounded = min > 0 || max < Infinity ? fc.string({ unit: "binary", ...sizes(constraints, 20) }) : text;
  const source = format ? formats[format] : expressions[0] ? fc.stringMatching(expressions[0]) : bounded;
  return satisfying(source, constraints, (value) => {
    const { length } = [...value];
    return length >= min && length <= max && expressions.every((expression) => expression.test(value));
  });
}

function arbitraryScalar(name: ScalarName, constraints: MergedConstraints): fc.Arbitrary<unknown> {
  const { min, max, nonFinite } = constraints;
  const range = ranges[name];
  if (range) {
    const [low, high] = [BigInt(min ?? range[0]), BigInt(max ?? range[1])];
    const small = fc
      .bigInt({ min: -300n, max: 300n })
      .map((value) => (value < low ? low : value > high ? high : value));
    return fc
      .oneof(fc.bigInt({ min: low, max: high }), small)
      .map((value) => (name.endsWith("64") ? value : Number(value)));
  }
  if (name === "float32" || name === "float64") {
    const noNaN = !nonFinite || min !== undefined || max !== undefined;
    const options = { min: min as number, max: max as number, noNaN, noDefaultInfinity: !nonFinite };
    // JSON text has no -0.
    return (name === "float32" ? fc.float(options) : fc.double(options)).map((value) => value + 0);
  }
  if (name === "string") return arbitraryString(constraints);
  if (name === "bytes") return fc.uint8Array(sizes(constraints, 200));
  return name === "bool" ? fc.boolean() : name === "timestamp" ? time : json;
}

function arbitraryMessage({ members }: MessageDeclaration, depth: number): fc.Arbitrary<unknown> {
  const entries = members.map((member) => {
    if (member.optional && depth <= 0) return fc.constant([]);
    const value =
      member.kind === "field"
        ? arbitraryValue(member.type, member.constraints, depth - 1)
        : fc
            .constantFrom(...member.fields)
            .chain(({ name, type, constraints }) =>
              arbitraryValue(type, constraints, depth - 1).map((chosen) => ({ case: name, value: chosen })),
            );
    const present = value.map((given) => [[propertyName(member), given]]);
    return member.optional ? fc.oneof(present, fc.constant([])) : present;
  });
  return fc.tuple(...entries).map((all) => Object.fromEntries(all.flat()));
}

/** Valid values of any type of a checked schema, as generated code holds them, which both codecs carry unchanged. */
export function arbitraryValue(of: Type | MessageDeclaration, own: Constraints = {}, depth = 3): fc.Arbitrary<unknown> {
  if (of.kind === "message") return arbitraryMessage(of, depth);
  return arbitraryResolved(resolveType(of, own), depth);
}

function arbitraryResolved({ type, constraints }: Resolved, depth: number): fc.Arbitrary<unknown> {
  const size = sizes(constraints, depth > 0 ? 3 : 0);
  switch (type.kind) {
    case "nullable":
      return depth < 0 ? fc.constant(null) : fc.option(arbitraryResolved(type.value, depth), { freq: 3 });
    case "union": {
      const { tag, members } = type.declaration;
      return fc
        .constantFrom(...members)
        .chain(({ name, type }) => arbitraryValue(type, {}, depth).map((fields) => ({ [tag]: name, ...fields })));
    }
    case "scalar":
      return arbitraryScalar(type.name, constraints);
    case "enum":
      return fc.constantFrom(...type.declaration.members.map(({ name }) => name));
    case "message":
      return arbitraryMessage(type.declaration, depth);
    case "list":
      return size.maxLength === 0 ? fc.constant([]) : fc.array(arbitraryValue(type.item, {}, depth - 1), size);
    case "map": {
      if (size.maxLength === 0) return fc.constant({});
      const entry = fc.tuple(arbitraryValue(type.key).map(String), arbitraryValue(type.value, {}, depth - 1));
      const maps = fc.array(entry, size).map(Object.fromEntries);
      return satisfying(maps, constraints, (map) => Object.keys(map).length >= size.minLength);
    }
  }
}
