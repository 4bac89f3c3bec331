import fc from "fast-check";

const integers = ["int", "int32", "uint32", "sint32", "fixed32", "sfixed32"];
const bigIntegers = ["int64", "uint64", "sint64", "fixed64", "sfixed64"];
const scalars = [...integers, ...bigIntegers, "float32", "float64", "bool", "string", "bytes", "timestamp", "json"];

/** Declared in every random schema. `arbitraryValue` knows how to satisfy these patterns and formats. */
const prelude = `
enum Strict { zero = 0, one = 1, far = 70000 }
enum Lenient { first = 0, other = 5 @fallback }
enum Quoted { "no-one" = 0, "say \\"hi\\"" = 2 }
enum Counted @jsonNumber { none = 0, some = 3, below = -1 }
enum Coded @jsonNumber { nil = 0 @fallback, seven = 7 }
type Price = string @format("decimal", "Give a price")
type Span = string @format("duration")
type Owner = string @min(1, "Name someone") @max(5) @brand
type Serial = int64 @brand
type Note = string | null @max(4)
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
annotation scope: string
annotation audited
status Gone = 4004: Note @jsonRpc(-32002) @grpc("NOT_FOUND")
`;
const preludeTypes = [...prelude.matchAll(/^(?:enum|type) (\w+)/gm)].map(([, name]) => name);
const keys = ["string", "Code", "Percent", "Owner", ...integers, ...bigIntegers];
const fieldNames = ["a", "b", "c", "d", "e", "f", "g", "h", "class", "constructor", "toString", "value", "message"];

/** Zero first, for the types that have one. */
const defaults: [type: RegExp, ...values: string[]][] = [
  [/^Note$|null$/, "null"],
  [/\]$/, "[]"],
  [/^map<|^Few$/, "{}"],
  [/^(?:int|[su]?int\d+|s?fixed\d+|Percent|Serial)$/, "0", "20"],
  [/^Wild/, "0", '"NaN"', '"-Infinity"'],
  [/^float|^Ratio$/, "0", "0.5"],
  [/^bool$/, "false", "true"],
  [/^string$/, '""', '"a \\"b\\" é"'],
  [/^bytes$/, '""', '"AAE="'],
  [/^timestamp$/, '"1970-01-01T00:00:00Z"', '"2024-02-29T01:02:03.004Z"'],
  [/^json$/, "null", "{}", "[1, true]"],
  [/^Large$/, "18446744073709551615"],
  [/^Strict$/, "zero", "far"],
  [/^Quoted$/, '"no-one"', '"say \\"hi\\""'],
  [/^Counted$/, "none", "below"],
  [/^Owner$/, '"me"'],
];

/** The annotation that gives a type a default, if it can have one. `choice` is any whole number. */
export function defaultFor(type: string, choice: number): string {
  const [, ...values] = defaults.find(([pattern]) => pattern.test(type)) ?? [];
  return values.length > 0 ? ` @default(${values[choice % values.length]})` : "";
}

function arbitraryType(messages: string[], depth = 2): fc.Arbitrary<string> {
  const leaf = fc.oneof(...[scalars, scalars, preludeTypes, messages].map((names) => fc.constantFrom(...names)));
  if (depth === 0) return leaf;
  const inner = arbitraryType(messages, depth - 1);
  return fc.oneof(
    { weight: 5, arbitrary: leaf },
    inner.map((type) => `${type.replace(/ \| null$/, "")} | null`),
    inner.map((item) => (item.endsWith("null") ? `(${item})[]` : `${item}[]`)),
    fc.tuple(fc.constantFrom(...keys), inner).map(([key, value]) => `map<${key}, ${value}>`),
  );
}

/** There is a union `U1` for `M1`, and so on for every odd number. It holds that message and earlier ones. */
function withUnions(messages: string[]): string[] {
  return [...messages, ...messages.flatMap((_, index) => (index % 2 === 1 ? `U${index}` : []))];
}

function unionOf(index: number): string {
  const tag = index % 4 === 1 ? "" : ' @tag("the kind")';
  return `union U${index}${tag} { own: M${index} = 1, "one-before": M${index - 1} = 3, again: M0 = 2048 }\n`;
}

function arbitraryMessage(index: number, messages: string[]): fc.Arbitrary<string> {
  const field = fc.record({
    name: fc.constantFrom(...fieldNames),
    number: fc.oneof({ weight: 6, arbitrary: fc.integer({ min: 1, max: 20 }) }, fc.constantFrom(2047, 2048, 536870911)),
    type: arbitraryType(withUnions(messages)),
    place: fc.constantFrom("required", "required", "defaulted", "optional", "oneof"),
    choice: fc.nat(5),
    renamed: fc.constantFrom(false, false, false, true),
  });
  const fields = fc.uniqueArray(field, {
    maxLength: 10,
    size: "max",
    comparator: (a, b) => a.name === b.name || a.number === b.number,
  });
  return fc.tuple(fields, fc.boolean()).map(([all, optionalOneof]) => {
    // Only an earlier message may be required, so that every type has a finite value.
    const recurses = (type: string) => messages.indexOf(type.replace(/^U/, "M")) >= index;
    const line = ({ name, number, type, place, choice, renamed }: (typeof all)[number]) => {
      const optional = place !== "oneof" && (place === "optional" || recurses(type));
      const fallback = place === "defaulted" ? defaultFor(type, choice) : "";
      return `  ${name}${optional ? "?" : ""}: ${type} = ${number}${fallback}${renamed ? ` @json("${name} é")` : ""}\n`;
    };
    const cases = all.filter(({ place }) => place === "oneof");
    const mark = optionalOneof || cases.some(({ type }) => recurses(type)) ? "?" : "";
    const oneof = cases.length > 0 ? `  oneof choice${mark} {\n${cases.map(line).join("")}  }\n` : "";
    const plain = all.filter(({ place }) => place !== "oneof").map(line);
    return `message ${messages[index]} {\n${plain.join("")}${oneof}}\n`;
  });
}

function methodOf(type: string, index: number): string {
  const bare = index % 2 === 0 && /\]$|>$/.test(type) ? " @bareParams" : "";
  const more = index % 3 === 0 ? ` throws Gone @alias("S.old${index}") @audited` : "";
  return `  rpc m${index}(${type}): ${type}${more}${bare}\n`;
}

/**
 * The text of a valid schema with messages `M0`, `M1`, … that use every kind of type, and a service `S` whose methods
 * `m0`, `m1`, … each take and return a random type.
 */
export function arbitrarySchema(messageCount = 6): fc.Arbitrary<string> {
  const names = Array.from({ length: messageCount }, (_, index) => `M${index}`);
  const messages = fc.tuple(...names.map((_, index) => arbitraryMessage(index, names)));
  const payloads = fc.array(arbitraryType(withUnions(names)), { minLength: messageCount, maxLength: messageCount });
  return fc.tuple(messages, payloads).map(([declared, types]) => {
    const unions = names.flatMap((_, index) => (index % 2 === 1 ? unionOf(index) : []));
    return `${prelude}${unions.join("")}${declared.join("")}service S @scope("all") {\n${types.map(methodOf).join("")}}\n`;
  });
}
