import fc from "fast-check";

const integers = ["int", "int32", "uint32", "sint32", "fixed32", "sfixed32"];
const bigIntegers = ["int64", "uint64", "sint64", "fixed64", "sfixed64"];
const scalars = [...integers, ...bigIntegers, "float32", "float64", "bool", "string", "bytes", "timestamp", "json"];

/** Declared in every random schema. `arbitraryValue` knows how to satisfy these patterns and formats. */
const prelude = `
enum Strict { zero = 0, one = 1, far = 70000 }
enum Lenient { first = 0, other = 5 @fallback }
type Code = string @pattern("^[A-Z]{1,3}$")
type Short = string @min(1) @max(3)
type Id = string @format("uuid")
type Mail = string @format("email")
type Link = string @format("uri")
type Day = string @format("date")
type Percent = int32 @min(-100) @max(100)
type Large = uint64 @min(9007199254740993)
type Ratio = float64 @min(0) @max(1)
type Wild32 = float32 @nonFinite
type Wild64 = float64 @nonFinite
type Digest = bytes @min(2) @max(4)
type Pair = Percent[] @min(1) @max(2)
type Few = map<Code, bool> @max(2)
`;
const preludeTypes = [...prelude.matchAll(/^(?:enum|type) (\w+)/gm)].map(([, name]) => name);
const keys = ["string", "Code", "Percent", ...integers, ...bigIntegers];
const fieldNames = ["a", "b", "c", "d", "e", "f", "g", "h", "class", "constructor", "toString", "value", "message"];

const isCollection = (type: string) => /\]$|^map<|^Pair$|^Few$/.test(type);

function arbitraryType(messages: string[], depth = 2): fc.Arbitrary<string> {
  const leaf = fc.oneof(...[scalars, scalars, preludeTypes, messages].map((names) => fc.constantFrom(...names)));
  if (depth === 0) return leaf;
  const inner = arbitraryType(messages, depth - 1);
  return fc.oneof(
    { weight: 4, arbitrary: leaf },
    inner.map((item) => `${item}[]`),
    fc.tuple(fc.constantFrom(...keys), inner).map(([key, value]) => `map<${key}, ${value}>`),
  );
}

function arbitraryMessage(index: number, messages: string[]): fc.Arbitrary<string> {
  const field = fc.record({
    name: fc.constantFrom(...fieldNames),
    number: fc.oneof({ weight: 6, arbitrary: fc.integer({ min: 1, max: 20 }) }, fc.constantFrom(2047, 2048, 536870911)),
    type: arbitraryType(messages),
    place: fc.constantFrom("required", "required", "optional", "oneof"),
    renamed: fc.constantFrom(false, false, false, true),
  });
  const fields = fc.uniqueArray(field, {
    maxLength: 10,
    size: "max",
    comparator: (a, b) => a.name === b.name || a.number === b.number,
  });
  return fc.tuple(fields, fc.boolean()).map(([all, optionalOneof]) => {
    // Only an earlier message may be required, so that every type has a finite value.
    const recurses = (type: string) => messages.indexOf(type) >= index;
    const line = ({ name, number, type, place, renamed }: (typeof all)[number]) => {
      const optional = place !== "oneof" && !isCollection(type) && (place === "optional" || recurses(type));
      return `  ${name}${optional ? "?" : ""}: ${type} = ${number}${renamed ? ` @json("${name} é")` : ""}\n`;
    };
    const cases = all.filter(({ place }) => place === "oneof");
    const mark = optionalOneof || cases.some(({ type }) => recurses(type)) ? "?" : "";
    const oneof = cases.length > 0 ? `  oneof choice${mark} {\n${cases.map(line).join("")}  }\n` : "";
    const plain = all.filter(({ place }) => place !== "oneof").map(line);
    return `message ${messages[index]} {\n${plain.join("")}${oneof}}\n`;
  });
}

/**
 * The text of a valid schema with messages `M0`, `M1`, … that use every kind of type, and a service `S` whose methods
 * `m0`, `m1`, … each take and return a random type.
 */
export function arbitrarySchema(messageCount = 6): fc.Arbitrary<string> {
  const names = Array.from({ length: messageCount }, (_, index) => `M${index}`);
  const messages = fc.tuple(...names.map((_, index) => arbitraryMessage(index, names)));
  const payloads = fc.array(arbitraryType(names), { minLength: messageCount, maxLength: messageCount });
  return fc.tuple(messages, payloads).map(([declared, types]) => {
    const methods = types.map((type, index) => `  rpc m${index}(${type}): ${type}\n`);
    return `${prelude}${declared.join("")}service S {\n${methods.join("")}}\n`;
  });
}
