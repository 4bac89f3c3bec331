/** What becomes of a value that one version writes and the other reads. */
export interface Crossing {
  readonly sends: unknown;
  /** What it ought to be read as, if that looks different. */
  readonly means?: unknown;
  /** The rule that warns of it, on the codecs where it is refused or misread. Without any, it arrives. */
  readonly json?: string;
  readonly binary?: string;
}

/** Each version declares a type `T`. */
export type ValueChange = readonly [name: string, before: string, after: string, fromOld: Crossing, fromNew: Crossing];

const arrives = (sends: unknown, ...means: unknown[]): Crossing => ({
  sends,
  ...(means.length > 0 && { means: means[0] }),
});
const breaks = (rule: string, ...value: [unknown, unknown?]): Crossing => ({
  ...arrives(...value),
  json: rule,
  binary: rule,
});
const breaksJson = (rule: string, ...value: [unknown, unknown?]): Crossing => ({ ...arrives(...value), json: rule });
const breaksBinary = (rule: string, ...value: [unknown, unknown?]): Crossing => ({
  ...arrives(...value),
  binary: rule,
});

const message = (body: string) => `message T { ${body} }`;
const field = (type: string, annotations = "") => message(`a: ${type} = 1 ${annotations}`);
const choice = (name: string, value: unknown) => ({ o: { case: name, value } });
const union = (members: string, tag = "") => `message A {}; union T ${tag} { ${members} }`;
const of = (type: string) => ({ type });
const bytes = (...values: number[]) => Uint8Array.from(values);
const id = "123e4567-e89b-42d3-a456-426614174000";
const a = (value: unknown) => ({ a: value });

/** Each is tried as written, and with the versions exchanged, where the rules are those of `opposites`. */
export const valueChanges: ValueChange[] = [
  ["a required field", message(""), field("int"), breaks("required-field-added", {}), arrives(a(1), {})],
  ["an optional field", message(""), message("a?: int = 1"), arrives({}), arrives(a(1), {})],
  ["a list", message(""), field("int[]"), arrives({}, a([])), arrives(a([1]), {})],
  [
    "a list that may not be empty",
    message(""),
    field("int[]", "@min(1)"),
    breaks("required-field-added", {}),
    arrives(a([1]), {}),
  ],
  [
    "a required oneof",
    message(""),
    message("oneof o { a: int = 1 }"),
    breaks("required-field-added", {}),
    arrives(choice("a", 1), {}),
  ],
  [
    "optional to required",
    message("a?: timestamp = 1"),
    field("timestamp"),
    breaks("field-made-required", {}),
    arrives(a(new Date(0))),
  ],
  [
    "optional to required, with a zero",
    message("a?: int = 1"),
    field("int"),
    breaks("field-made-required", {}),
    breaksBinary("zero-reads-absent", a(0)),
  ],
  [
    "optional to required, with no zero",
    message("a?: int = 1 @min(1)"),
    field("int", "@min(1)"),
    breaks("field-made-required", {}),
    arrives(a(1)),
  ],
  [
    "a field's number",
    message("a?: int = 1"),
    message("a?: int = 2"),
    breaksBinary("field-number-changed", a(1)),
    breaksBinary("field-number-changed", a(1)),
  ],
  [
    "two numbers exchanged",
    message("a: int = 1, b: int = 2"),
    message("a: int = 2, b: int = 1"),
    breaksBinary("field-number-changed", { a: 1, b: 2 }),
    breaksBinary("field-number-changed", { a: 1, b: 2 }),
  ],
  [
    "a field's name",
    message("a?: int = 1"),
    message("b?: int = 1"),
    breaksJson("json-name-changed", a(1), { b: 1 }),
    breaksJson("json-name-changed", { b: 1 }, a(1)),
  ],
  [
    "a field's name, with @json",
    field("int"),
    message('b: int = 1 @json("a")'),
    arrives(a(1), { b: 1 }),
    arrives({ b: 1 }, a(1)),
  ],

  [
    "a member of a required oneof",
    message("oneof o { a: int = 1 }"),
    message("oneof o { a: int = 1, b: int = 2 }"),
    arrives(choice("a", 0)),
    breaks("oneof-member-added", choice("b", 1), {}),
  ],
  [
    "a member of an optional oneof",
    message("oneof o? { a: int = 1 }"),
    message("oneof o? { a: int = 1, b: int = 2 }"),
    arrives(choice("a", 0)),
    arrives(choice("b", 1), {}),
  ],
  [
    "one field into a oneof",
    message("a?: int = 1"),
    message("oneof o? { a: int = 1 }"),
    arrives(a(0), choice("a", 0)),
    arrives(choice("a", 0), a(0)),
  ],
  [
    "two fields into a oneof",
    message("a?: int = 1, b?: int = 2"),
    message("oneof o? { a: int = 1, b: int = 2 }"),
    breaks("oneof-regrouped", { a: 1, b: 2 }, { o: "both" }),
    arrives(choice("b", 2), { b: 2 }),
  ],
  [
    "a required field into a oneof",
    field("int"),
    message("oneof o { a: int = 1 }"),
    breaksBinary("oneof-regrouped", a(0), choice("a", 0)),
    arrives(choice("a", 0), a(0)),
  ],
  [
    "a list into a oneof",
    field("string[]"),
    message("oneof o? { a: string[] = 1 }"),
    breaksBinary("oneof-regrouped", a(["x"]), choice("a", ["x"])),
    breaksBinary("oneof-regrouped", choice("a", ["x"]), a(["x"])),
  ],

  ["an enum member", "enum T { x = 0 }", "enum T { x = 0, y = 1 }", arrives("x"), breaks("enum-member-added", "y")],
  [
    "an enum member, with @fallback",
    "enum T { x = 0 @fallback }",
    "enum T { x = 0 @fallback, y = 1 }",
    arrives("x"),
    arrives("y", "x"),
  ],
  [
    "an enum member and @fallback at once",
    "enum T { x = 0 }",
    "enum T { x = 0 @fallback, y = 1 }",
    arrives("x"),
    breaks("enum-member-added", "y", "x"),
  ],
  [
    "an enum member's name",
    "enum T { x = 0 @fallback, y = 1 }",
    "enum T { x = 0 @fallback, z = 1 }",
    breaksJson("enum-member-renamed", "y", "z"),
    breaksJson("enum-member-renamed", "z", "y"),
  ],
  [
    "an enum member's number",
    "enum T { x = 0 @fallback, y = 1 }",
    "enum T { x = 0 @fallback, y = 2 }",
    breaksBinary("enum-number-changed", "y"),
    breaksBinary("enum-number-changed", "y"),
  ],

  [
    "@max",
    field("string", "@max(3)"),
    field("string", "@max(2)"),
    breaks("constraint-tightened", a("abc")),
    arrives(a("ab")),
  ],
  ["@min of a list", field("int[]"), field("int[]", "@min(1)"), breaks("constraint-tightened", a([])), arrives(a([1]))],
  [
    "@min of 64 bits",
    field("uint64", "@min(9007199254740992)"),
    field("uint64", "@min(9007199254740993)"),
    breaks("constraint-tightened", a(2n ** 53n)),
    arrives(a(2n ** 60n)),
  ],
  [
    "@pattern on an alias of items",
    `type A = string; ${field("A[]")}`,
    `type A = string @pattern("^x"); ${field("A[]")}`,
    breaks("constraint-tightened", a(["y"])),
    arrives(a(["x"])),
  ],
  [
    "@format of a raw string",
    "type T = string",
    'type T = string @format("uuid")',
    breaks("constraint-tightened", "x"),
    arrives(id),
  ],
  [
    "@nonFinite",
    field("float64", "@nonFinite"),
    field("float64"),
    breaks("constraint-tightened", a(Number.NaN)),
    arrives(a(1.5)),
  ],
  [
    "bounds that already held",
    message('a: uint32 = 1, b: string = 2 @format("uuid")'),
    message('a: uint32 = 1 @min(0), b: string = 2 @format("uuid") @max(36)'),
    arrives({ a: 0, b: id }),
    arrives({ a: 0, b: id }),
  ],

  ["int32 to int", field("int32"), field("int"), arrives(a(-5)), breaks("type-changed", a(2 ** 40))],
  ["int32 to int64", field("int32"), field("int64"), arrives(a(-5), a(-5n)), breaks("type-changed", a(2n ** 60n))],
  [
    "small int32 to int64",
    field("int32", "@min(0) @max(9)"),
    field("int64", "@min(0) @max(9)"),
    arrives(a(5), a(5n)),
    breaksJson("type-changed", a(5n), a(5)),
  ],
  [
    "int32 to uint32",
    field("int32"),
    field("uint32"),
    breaks("type-changed", a(-1)),
    breaks("type-changed", a(2 ** 31)),
  ],
  [
    "int32 to sint32",
    field("int32"),
    field("sint32"),
    breaksBinary("type-changed", a(2)),
    breaksBinary("type-changed", a(2)),
  ],
  [
    "float32 to float64",
    field("float32"),
    field("float64"),
    breaksBinary("type-changed", a(1.5)),
    breaks("type-changed", a(1e300)),
  ],
  [
    "string to bytes",
    field("string"),
    field("bytes"),
    breaksJson("type-changed", a("a"), a(bytes(97))),
    breaks("type-changed", a(bytes(255))),
  ],
  [
    "string to json",
    field("string"),
    field("json"),
    breaksBinary("type-changed", a("x")),
    breaks("type-changed", a([1])),
  ],
  [
    "enum to string",
    `enum E { x = 0, y = 1 }; ${field("E")}`,
    field("string"),
    breaksBinary("type-changed", a("y")),
    breaks("type-changed", a("z")),
  ],
  [
    "a map's keys",
    field("map<int32, bool>"),
    field("map<string, bool>"),
    breaksBinary("type-changed", a({ 1: true })),
    breaks("type-changed", a({ x: true })),
  ],
  [
    "a list to a map",
    field("int[]"),
    field("map<int, int>"),
    breaks("type-changed", a([1])),
    breaks("type-changed", a({ 1: 1 })),
  ],
  [
    "a raw string to json",
    "type T = string",
    "type T = json",
    breaks("type-changed", "x"),
    breaks("type-changed", "x"),
  ],
  [
    "a raw string to a message",
    "type T = string",
    field("string"),
    breaks("type-changed", "x", a("x")),
    breaks("type-changed", a("x"), "x"),
  ],
  [
    "a number to a message",
    "type T = int",
    field("int"),
    breaksJson("type-changed", 1, a(1)),
    breaksJson("type-changed", a(1), 1),
  ],

  [
    "the name of a type",
    `message A { b: int = 1 }; ${field("A")}`,
    `message B { b: int = 1 }; type C = B; ${field("C")}`,
    arrives(a({ b: 1 })),
    arrives(a({ b: 1 })),
  ],
  [
    "something deep in a recursion",
    `message A { t?: T = 1 }; ${field("map<string, A[]>")}`,
    `message A { t?: T = 1, b: int = 2 }; ${field("map<string, A[]>")}`,
    breaks("required-field-added", a({ k: [{}] })),
    arrives(a({ k: [{ b: 1, t: a({}) }] }), a({ k: [{ t: a({}) }] })),
  ],
  ["a field with a default", message(""), field("int", "@default(20)"), arrives({}, a(20)), arrives(a(1), {})],
  ["a default of zero", field("int"), field("int", "@default(0)"), arrives(a(0)), arrives(a(0))],
  [
    "another default",
    field("int"),
    field("int", "@default(20)"),
    breaksBinary("zero-reads-default", a(0)),
    arrives(a(0)),
  ],
  ["a changed default", field("int", "@default(10)"), field("int", "@default(20)"), arrives(a(0)), arrives(a(20))],
  ["optional to a default", message("a?: int = 1"), field("int", "@default(20)"), arrives({}, a(20)), arrives(a(0))],
  [
    "a type that may be null",
    field("int"),
    field("int | null"),
    breaksBinary("type-changed", a(1)),
    breaks("type-changed", a(null)),
  ],
  [
    "inside a type that may be null",
    field("int32 | null"),
    field("int | null"),
    arrives(a(null)),
    breaks("type-changed", a(2 ** 40)),
  ],
  [
    "a message that may be null, as a payload",
    field("int"),
    "message A { a: int = 1 }; type T = A | null",
    breaksBinary("type-changed", a(1)),
    breaks("type-changed", null),
  ],
  [
    "an optional list",
    field("string[]"),
    message("a?: string[] = 1"),
    breaksBinary("type-changed", a(["x"])),
    breaksBinary("type-changed", a(["x"])),
  ],
  [
    "an optional list into a oneof",
    message("a?: string[] = 1"),
    message("oneof o? { a: string[] = 1 }"),
    arrives(a([]), choice("a", [])),
    arrives(choice("a", ["x"]), a(["x"])),
  ],
  ["a brand", "type T = int", "type T = int @brand", arrives(1), arrives(1)],
  [
    "@jsonNumber",
    "enum T { a = 0, b = 1 }",
    "enum T @jsonNumber { a = 0, b = 1 }",
    breaksJson("type-changed", "b"),
    breaksJson("type-changed", "b"),
  ],
  [
    "a name under @jsonNumber",
    "enum T @jsonNumber { a = 0, b = 1 }",
    "enum T @jsonNumber { a = 0, c = 1 }",
    arrives("b", "c"),
    arrives("c", "b"),
  ],
  [
    "a number under @jsonNumber",
    "enum T @jsonNumber { a = 0, b = 1 }",
    "enum T @jsonNumber { a = 0, b = 2 }",
    breaks("enum-number-changed", "b"),
    breaks("enum-number-changed", "b"),
  ],
  [
    "a union's member",
    union("x: A = 1"),
    union("x: A = 1, y: A = 2"),
    arrives(of("x")),
    breaks("union-member-added", of("y")),
  ],
  [
    "the name of a union's member",
    union("x: A = 1"),
    union("y: A = 1"),
    breaksJson("union-member-renamed", of("x"), of("y")),
    breaksJson("union-member-renamed", of("y"), of("x")),
  ],
  [
    "the number of a union's member",
    union("x: A = 1"),
    union("x: A = 2"),
    breaksBinary("union-number-changed", of("x")),
    breaksBinary("union-number-changed", of("x")),
  ],
  [
    "a union's tag",
    union("x: A = 1"),
    union("x: A = 1", '@tag("kind")'),
    breaksJson("union-tag-changed", of("x"), { kind: "x" }),
    breaksJson("union-tag-changed", { kind: "x" }, of("x")),
  ],
  [
    "a field of a union's member",
    union("x: A = 1"),
    "message A { b: int = 1 }; union T { x: A = 1 }",
    breaks("required-field-added", of("x")),
    arrives({ type: "x", b: 1 }, of("x")),
  ],
];

export const opposites: Record<string, string> = {
  "required-field-added": "required-field-removed",
  "field-made-required": "field-made-optional",
  "oneof-member-added": "oneof-member-removed",
  "enum-member-added": "enum-member-removed",
  "union-member-added": "union-member-removed",
  "constraint-tightened": "constraint-loosened",
};
