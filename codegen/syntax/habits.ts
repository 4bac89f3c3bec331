/** Where a statement stands. */
export type Place = "file" | "message" | "enum" | "union" | "service";

const jsonNumber = "`int` if JSON carries it as a number, as Go's does, or else";

const foreignTypes = new Map([
  ["number", "`int` for whole numbers or `float64` for any"],
  ...Object.entries({
    bool: ["boolean", "Boolean"],
    string: ["String", "str", "text"],
    int: ["integer", "Int"],
    int64: ["bigint"],
    int32: ["i32", "int8", "int16"],
    uint32: ["u32", "uint", "uint8", "uint16"],
    float32: ["float", "f32"],
    float64: ["double", "f64"],
    bytes: ["Uint8Array", "Buffer", "ArrayBuffer"],
    timestamp: ["Date", "datetime", "DateTime", "time", "Time", "Instant", "Timestamp", "google.protobuf.Timestamp"],
    json: ["any", "unknown", "object", "JsonValue", "Struct", "google.protobuf.Struct", "google.protobuf.Value"],
  }).flatMap(([ours, theirs]) => theirs.map((name) => [name, `\`${ours}\``] as const)),
  ...["long", "Long", "i64", "Int64"].map((name) => [name, `${jsonNumber} \`int64\``] as const),
  ...["u64", "ulong", "Uint64"].map((name) => [name, `${jsonNumber} \`uint64\``] as const),
]);

/** The types of other languages that are strings here, by their names in lower case. */
const formattedTypes = new Map(
  Object.entries({
    uuid: ["uuid", "guid"],
    email: ["email", "emailaddress"],
    uri: ["uri", "url"],
    date: ["date", "localdate", "plaindate", "dateonly", "naivedate"],
    decimal: ["decimal", "bigdecimal", "numeric"],
    duration: ["duration", "timespan", "timedelta", "interval", "google.protobuf.duration"],
  }).flatMap(([format, names]) => names.map((name) => [name, format] as const)),
);

const noPayload = "a method without a request or response leaves it out: `rpc ping()`";

/** What to write for a type name that another language has. */
export function foreignTypeHint(name: string): string | undefined {
  if (["void", "Empty", "google.protobuf.Empty"].includes(name)) return noPayload;
  if (name === "null") return "`null` follows another type: `string | null`";
  const ours = foreignTypes.get(name);
  const format = formattedTypes.get(name.toLowerCase());
  if (format === undefined) return ours && `write ${ours}`;
  const formatted = `\`string\` with \`@format("${format}")\``;
  return format === "date" ? `write ${formatted} for a day, or \`timestamp\` for an instant` : `write ${formatted}`;
}

function ourType(name: string): string {
  return /`(\w+)`$/.exec(foreignTypes.get(name) ?? "")?.[1] ?? name.replace(/^[\w.]*\./, "");
}

function protobufField([, label, type = "", name, number]: string[]): string {
  const marks = label === "optional" ? "?" : "";
  return `write \`${name}${marks}: ${ourType(type)}${label === "repeated" ? "[]" : ""}${number ? ` = ${number}` : ""}\``;
}

type Habit = readonly [place: Place | "any", pattern: RegExp, hint: string | ((groups: string[]) => string)];

const habits: readonly Habit[] = [
  ["any", /^@/, "an annotation follows what it describes: `id: string = 1 @max(9)`, `message Old @deprecated { … }`"],
  ["any", /^#/, "comments start with `//`"],
  ["any", /^(?:<{7}|={7}|>{7})/, "this is a merge conflict marker; finish the merge"],
  ["any", /^option\s+[\w(]/, "there are no options; remove this line"],
  ["file", /^(?:syntax|edition)\b/, "remove this line, or convert a `.proto` file with `petrel-rpc import`"],
  ["file", /^import\s+type\b/, "remove `type`"],
  ["file", /^import\s+[^\s{]/, 'name what you import: `import { Money } from "./money.rpc"`'],
  ["file", /^export\s/, "remove `export`; every declaration can be imported"],
  ["file", /^(?:interface|struct|class|model)\s+(\w+)/, ([, name]) => `write \`message ${name} { … }\``],
  [
    "file",
    /^(?:error|exception)\s+(\w+)/,
    ([, name]) => `write \`status ${name} = 4001\`, with a number of your choice`,
  ],
  ["file", /^type\s+(\w+)\s*=?\s*\{/, ([, name]) => `write \`message ${name} { … }\``],
  ["file", /^type\s+(\w+)\s*=\s*["']/, ([, name]) => `write \`enum ${name} { … }\``],
  ["file", /^annotation\s+(\w+)\s*[(=]\s*([\w[\]]+)/, ([, name, type]) => `write \`annotation ${name}: ${type}\``],
  ["any", /\bnull\s*\|\s*([\w[\]]+)/, ([, type]) => `write \`${type} | null\``],
  [
    "file",
    /^(?:type|union)\s+(\w+)\s*=\s*\|?\s*([A-Z]\w*)\s*\|\s*([A-Z]\w*)/,
    ([, name, one = "", other = ""]) =>
      `write \`union ${name} { ${one.toLowerCase()}: ${one} = 1, ${other.toLowerCase()}: ${other} = 2 }\``,
  ],
  ["file", /^\w+\s+\w+\s+extends\b/, "there is no inheritance; hold the other message in a field"],
  ["file", /^\w+\s+\w+</, "declarations take no type parameters"],
  ["file", /^(?:rpc|notify)\s/, "a method goes inside `service Name { … }`"],
  ["any", /^reserved\b.*?(\d+)\s+to\s+(\d+)/, ([, from, to]) => `write \`${from}..${to}\``],
  ["message", /^reserved\b.*?(\d+)\s*(?:to|\.\.)\s*max/, ([, from]) => `write \`${from}..536870911\``],
  ["enum", /^reserved\b.*?(\d+)\s*(?:to|\.\.)\s*max/, ([, from]) => `write \`${from}..2147483647\``],
  ["any", /\[\s*deprecated\s*=/, "write `@deprecated`"],
  ["message", /\[\s*json_name\s*=\s*("[^"]*")/, ([, name]) => `write \`@json(${name})\``],
  [
    "message",
    /^(?!oneof\b|optional\b|required\b|repeated\b)([a-z]\w*\??)\s+((?:string|bool|u?int\d*|float\d+)(?:\[\])*)\s*(?:=|$)/,
    ([, name, type]) => `write \`${name}: ${type}\``,
  ],
  ["message", /^readonly\s+\w+\??:/, "remove `readonly`"],
  ["message", /^(?:optional|required)\s+(\w+)\s*:/, ([, name]) => `a field is required unless marked: \`${name}?: …\``],
  ["message", /^repeated\s+\w+\s*:\s*(\w+)/, ([, type]) => `a list is written \`${type}[]\``],
  [
    "message",
    /^(?!oneof\b)(?:(optional|required|repeated)\s+)?(map\s*<[^>]*>|[\w.]+(?:\[\])*)\s+(\w+)\s*(?:=\s*(\d+)|[;}]|$)/,
    protobufField,
  ],
  ["service", /^rpc\s+(\w+)\s*\(([^)]*)\)\s*returns\s*\(?([^){;]*)/, protobufMethod],
  ["service", /^(?:async\s+)?(?!rpc\b|notify\b)(\w+)\s*\(/, ([, name]) => `write \`rpc ${name}(…)\``],
  ["service", /^\w+\s+\w+\s*\(\s*\w+\??\s*:\s*(\w+)\s*\)/, ([, type]) => `a request has no name: write \`(${type})\``],
  ["service", /^\w+\s+\w+\s*\([^)<]*,/, "a method takes one request; put its parts in a message"],
  ["service", /\)\s*[-=]>/, "a response follows a colon: `rpc get(Request): Response`"],
  ["service", /\)\s*:\s*\([^|]*$/, "a response takes no parentheses: `rpc get(Request): Response`"],
  ["any", /\bthrows\s+(\w+)\s*\|\s*(\w+)/, ([, one, other]) => `write \`throws ${one}, ${other}\``],
  ["any", /\bPromise<(.*)>/, ([, type]) => (type === "void" ? noPayload : `write \`${type}\`; every call is async`)],
  ["any", /\b(?:AsyncIterable|stream)<([^>]*)>/, ([, type]) => `write \`stream ${type}\``],
  ["any", /\b(?:Array|ReadonlyArray|List|list|Set|Vec)<([^>]*)>/, ([, type]) => `write \`${type}[]\``],
  ["any", /\b(?:Record|Map)<([^>]*)>/, ([, types]) => `write \`map<${types}>\``],
  ["any", /:\s*(?:\[\]|\[|repeated\s+)(\w+)/, ([, type]) => `write \`${type}[]\``],
  ["any", /google\.protobuf\.\w+/, ([name = ""]) => foreignTypeHint(name) ?? "declare a message for it"],
  ["message", /^(\w+)\??\s*:\s*(\w+)\s*(?:\?|\|\s*undefined)/, ([, name, type]) => `write \`${name}?: ${type}\``],
  ["message", /^\w+\??\s*:\s*stream\s/, "only a request or response can be a stream; a field takes a list, `T[]`"],
  ["message", /^\w+\??\s*:\s*\{/, "declare a message for this, and use its name here"],
  [
    "any",
    /^[^@]*\|(?!\s*null\b)/,
    "use a `union` for a choice of messages, a `oneof` for other types, or an `enum` for a choice of names",
  ],
  [
    "message",
    /(?:\[\s*default\s*=|^[^@]*=(?=\s*["'[a-z]))\s*("[^"]*"|\[\]|[\w.-]+)/,
    ([, value]) => `\`=\` gives the field's number; a default is written \`@default(${value})\``,
  ],
  [
    "enum",
    /^\w+\s*=\s*["']([^"']*)/,
    ([, text]) => `\`=\` gives the member's number, and its name is its value: write \`"${text}" = 1\``,
  ],
  ["enum", /^\w+(?:-\w+)+/, ([name]) => `write \`"${name}"\``],
  ["union", /^\w+(?:-\w+)+/, ([name]) => `write \`"${name}"\``],
  ["message", /^["']?\w+-\w|^["']/, 'names use letters, digits and `_`; give any other JSON name with `@json("…")`'],
  ["any", /@pattern\(\s*\/(.*)\/\w*\s*\)/, ([, source]) => `write \`@pattern(${JSON.stringify(source)})\``],
  ["any", /@\w+\(\s*(-?)(\.\d+)/, ([, sign, fraction]) => `write \`${sign}0${fraction}\``],
  [
    "any",
    /^[^@=]*(@\w+(?:\(.*\))?)\s*=\s*(-?\d+)/,
    ([, mark, number]) => `the number comes first: \`= ${number} ${mark}\``,
  ],
  [
    "any",
    /^(?:type|rpc|notify)\s[^@]*[\w\]>]\?/,
    "only a field can be optional; put this in a message, as `value?: …`",
  ],
  ["any", /^[^@]*[:(=]\s*[A-Za-z]\w*\.(\w+)/, ([, name]) => `names are not qualified; import \`${name}\` and use that`],
];

function protobufMethod([, name, request = "", response = ""]: string[]): string {
  const [takes, gives] = [request, response].map((type) => type.trim().replace(/^(?:google\.protobuf\.)?Empty$/, ""));
  return `write \`rpc ${name}(${takes})${gives && `: ${gives}`}\``;
}

/** Recognises protobuf, TypeScript and the like in a statement that did not parse, and says what to write. */
export function habitHint(place: Place, statement: string): string | undefined {
  for (const [where, pattern, hint] of habits) {
    const groups = where === place || where === "any" ? pattern.exec(statement) : null;
    if (groups !== null) return typeof hint === "string" ? hint : hint(groups);
  }
  return undefined;
}
