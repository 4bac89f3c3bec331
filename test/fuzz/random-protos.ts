import type { Chance } from "../support/chance.js";

/** One statement, as its tokens. A member may well be wrong, and can be taken out without harm to the rest. */
export interface Line {
  tokens: string[];
  isMember: boolean;
}

const words = (text: string) => text.trim().split(/\s+/);

/** Few, so that packages, messages and enums often share a name. */
const common = words("a b shop common Money A B");
const keywords =
  words(`message enum service rpc stream returns option optional repeated required oneof map group reserved
  extensions extend import package syntax edition public weak export local to max inf nan true string int32 double
  type status notify throws from as json int timestamp float64 null union annotation Object Error Promise constructor
  toString then class default __proto__ _ PROTOCHECK Invalid Float AClient`);
const wellKnown = { empty: "Empty", timestamp: "Timestamp", struct: "NullValue", duration: "Duration" };
const constants = {
  int32: words("0 -1 0x7fffffff -2147483648 017 1e3 -0"),
  uint64: words("18446744073709551615 0xFFFFFFFFFFFFFFFE 01777777777777777777777 9007199254740993"),
  sfixed64: words("-9223372036854775808 9223372036854775807 -0X20000000000001"),
  double: words("1 -0.0 .5 1. 1e-320 1.7976931348623157E+308 inf -inf nan 0.1 18446744073709551617 1e999"),
  float: words("0.1 16777217 3.14159265358979 -1e-50 -inf 1e39"),
  bool: words("true false"),
  string: words(
    String.raw`"" 'it\'s' "a"~'b' "\x41\101\u00e9\U0001F600" "é//*/;{" "\1"~"2" "\a\b\f\n\r\t\v\\\?" "\303"~"\251"`,
  ),
  bytes: words(String.raw`"\377\0\xfe" "é" '"' "\X7"~"f" "\n\\'"`),
};
const literals = [
  "{ }",
  '{ name : "}" "]" ; next < name : ">" > , list : [ 1 , - 2 ] }',
  "{ next { next : { list : 0x1 } } more : [ { } , < > ] }",
  "{ [ note ] : - inf }",
];
const optionsFile = `import "google/protobuf/descriptor.proto";
message Rule { optional string name = 1; optional Rule next = 2; repeated int32 list = 3; repeated Rule more = 4; extensions 9; }
extend Rule { optional double note = 9; }
extend google.protobuf.FieldOptions { optional Rule rule = 50000; }`;

/** A few files that import each other one way, with names of types that are guesses. */
export function randomProtos(chance: Chance): Record<string, Line[]> {
  const name = () => chance.pick(chance.oneIn(4) ? keywords : common);
  const some = (most: number) => Array.from({ length: chance.below(most + 1) }, (_, index) => index);
  const packages = [0, 1, ...some(2)].map(() => some(3).map(name));
  const taken = new Set(packages.flatMap((parts) => parts.map((_, index) => parts.slice(0, index + 1).join("."))));
  const types: string[][] = [];
  const files: Record<string, Line[]> = {
    "options.proto": [{ tokens: [optionsFile.replaceAll("\n", " ")], isMember: false }],
  };
  const later: (() => void)[] = [];

  const claim = (scope: string[], choose = name) => {
    let chosen = choose();
    while (taken.has([...scope, chosen].join("."))) chosen = chance.oneIn(2) ? choose() : `${chosen}x`;
    taken.add([...scope, chosen].join("."));
    return chosen;
  };
  const reference = () => {
    const parts = chance.pick(types);
    return chance.oneIn(6) ? `. ${parts.join(" . ")}` : parts.slice(chance.below(parts.length)).join(" . ");
  };

  for (const [index, scope] of packages.entries()) {
    const edition = chance.pick(["proto2", "proto2", "proto3", "proto3", "2023", "2024", "2026"]);
    const isEdition = edition.startsWith("2");
    const lines: Line[] = [];
    files[`f${index}.proto`] = lines;
    const write = (text: string) => lines.push({ tokens: words(text), isMember: false });
    // A member is written once all types are known, so that it can name any of them.
    const member = (text: () => string) => {
      const line = { tokens: [], isMember: true };
      lines.push(line);
      later.push(() => line.tokens.push(...words(text().replaceAll("~", " "))));
    };
    const visibility = () => (isEdition && edition !== "2023" ? chance.pick(["", "", "export", "local"]) : "");

    const field = (owner: string[], number: number, inOneof: boolean) => {
      const called = claim(owner, () => (chance.oneIn(2) ? name() : `field_${number}`));
      member(() => {
        const scalar = chance.oneIn(3) ? chance.pick(Object.keys(constants)) : undefined;
        let type = scalar ?? reference();
        const labels = { proto2: ["optional", "optional", "required"], proto3: ["", "optional"] }[edition] ?? [""];
        let label = inOneof ? "" : chance.pick([...labels, "repeated", "map"]);
        const options = [];
        if (scalar && edition !== "proto3" && label !== "repeated" && label !== "map") {
          options.push(`default = ${chance.pick(constants[scalar]).replace(/^-/, "- ")}`);
        }
        if (label === "map") [label, type] = ["", `map < ${chance.pick(["string", "bool", "sint64"])} , ${type} >`];
        if (chance.oneIn(6)) options.push(`( . rule ) = ${chance.pick(literals)}`);
        if (chance.oneIn(8)) options.push(`json_name = "j" '-${number}'`);
        if (chance.oneIn(8)) options.push(`deprecated = ${chance.oneIn(2)}`);
        if (isEdition && chance.oneIn(3)) options.push(feature());
        const list = options.length > 0 ? `[ ${options.join(" , ")} ]` : "";
        return `${label} ${type} ${called} = ${chance.pick([number, `0x${number.toString(16)}`, `0${number.toString(8)}`])} ${list} ;`;
      });
    };
    const feature = () =>
      chance.pick([
        "features . field_presence = IMPLICIT",
        "features . field_presence = EXPLICIT",
        "features = { field_presence : 2 }",
        "features = { message_encoding : DELIMITED }",
        "features . field_presence = LEGACY_REQUIRED",
      ]);

    const enumeration = (outer: string[]) => {
      const called = claim(outer);
      types.push([...outer, called]);
      write(`${outer === scope || edition !== "2026" ? visibility() : ""} enum ${called} {`);
      write(`${claim(outer, () => `ZERO${taken.size}`)} = 0 ;`);
      for (const at of some(2))
        member(
          (
            (value) => () =>
              `${value} = - ${at + 1} ;`
          )(claim(outer)),
        );
      write("}");
    };
    const message = (outer: string[], depth: number, groupNumber?: number) => {
      const called = claim(outer, groupNumber ? () => `Group${groupNumber}` : name);
      const own = [...outer, called];
      types.push(own);
      if (groupNumber) write(`optional group ${called} = ${groupNumber} {`);
      else write(`${depth === 0 || edition !== "2026" ? visibility() : ""} message ${called} {`);
      for (const at of some(5)) {
        const [number, kind] = [at * 4 + 1, chance.below(depth < 2 ? 9 : 5)];
        if (kind < 4) field(own, number, false);
        else if (kind === 4) {
          write(`oneof ${claim(own, () => (chance.oneIn(2) ? name() : "one_of"))} {`);
          write(`bool choice_${number} = ${number} ;`);
          for (const next of some(2)) field(own, number + next + 1, true);
          write("}");
        } else if (kind === 5) enumeration(own);
        else message(own, depth + 1, kind === 6 && edition === "proto2" ? number : undefined);
      }
      if (chance.oneIn(4)) write(`reserved 100 , 200 to max ; reserved ${isEdition ? "gone" : '"go" "ne"'} ; ;`);
      write("}");
    };

    if (edition !== "proto2" || chance.oneIn(2)) write(`${isEdition ? "edition" : "syntax"} = '${edition}' ;`);
    if (scope.length > 0) write(`package ${scope.join(" . ")} ;`);
    write('import "options" ".proto" ;');
    for (let other = 0; other < index; other++) {
      if (!chance.oneIn(3)) write(`import ${chance.oneIn(2) ? "public" : ""} "f${other}.proto" ;`);
    }
    if (chance.oneIn(2)) {
      const [file, type] = chance.pick(Object.entries(wellKnown));
      write(`import "google/protobuf/${file}.proto" ;`);
      types.push(["google", "protobuf", type]);
    }
    if (isEdition && edition !== "2023") write("option features . enforce_naming_style = STYLE_LEGACY ;");
    if (isEdition && chance.oneIn(3)) {
      write(`option features . ${chance.pick(["field_presence = IMPLICIT", "message_encoding = DELIMITED"])} ;`);
    }
    for (const _ of [0, 1, ...some(2)]) {
      if (chance.oneIn(4)) enumeration(scope);
      else message(scope, 0);
    }
    if (chance.oneIn(2)) {
      const service = claim(scope);
      write(`service ${service} {`);
      for (const _ of some(4)) {
        const called = claim([...scope, service]);
        const payload = () => `( ${chance.oneIn(3) ? "stream" : ""} ${reference()} )`;
        const ending = chance.pick([";", "{ }", "{ ; option idempotency_level = IDEMPOTENT ; } ;"]);
        member(() => `rpc ${called} ${payload()} returns ${payload()} ${ending}`);
      }
      write("}");
    }
  }
  for (const write of later) write();
  return files;
}

const gaps = [
  " ",
  " ",
  " ",
  "\n",
  "\t",
  "\r\n",
  "\f",
  "\v",
  "\n\n",
  "/**/",
  '/* ; } " */',
  "/* a\n * b */",
  "// { '\n",
];

/** The same tokens, with anything or nothing between them. */
export function scatter(chance: Chance, lines: Line[]): string {
  return lines
    .flatMap(({ tokens }) => tokens)
    .reduce(
      (text, token) => {
        const mustPart = /\w$/.test(text) && /^\.?\w/.test(token);
        return text + (mustPart || chance.oneIn(2) ? chance.pick(gaps) : "") + token;
      },
      chance.pick(["", "\uFEFF"]),
    );
}
