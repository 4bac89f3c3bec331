import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { format } from "../../../codegen/format/format.js";
import { parse } from "../../../codegen/syntax/parser.js";

const golden = (name: string) => readFileSync(new URL(`golden/${name}`, import.meta.url), "utf8");

test("a tidy file stays as it is", () => {
  expect(format(golden("tidy.rpc")).text).toBe(golden("tidy.rpc"));
});

test("an untidy file takes the one style, with its comments in place", async () => {
  await expect(format(golden("untidy.rpc")).text).toMatchFileSnapshot("golden/untidy.formatted.rpc");
});

test("packages, unions, annotations and types that may be null take the one style", async () => {
  const { text = "" } = format(golden("additions.rpc"));
  await expect(text).toMatchFileSnapshot("golden/additions.formatted.rpc");
  expect(format(text).text).toBe(text);
});

test.each([
  ["", ""],
  ["\n\n", ""],
  ["// only a comment", "// only a comment\n"],
])("a file without declarations: %j", (text, expected) => {
  expect(format(text).text).toBe(expected);
});

describe("missing numbers", () => {
  const numbers = (text: string) =>
    Array.from(format(text).text?.matchAll(/= (-?\d+)/g) ?? [], ([, number]) => Number(number));

  test.each([
    ["start at 1 in a message", "message A { a: int; b: int }", [1, 2]],
    ["start at 0 in an enum", "enum A { a; b }", [0, 1]],
    ["go above the highest, even a later one", "message A { a: int; b: int = 7; c: int }", [8, 7, 9]],
    ["go above what is reserved", "message A { a: int = 1; b: int; reserved 3..5, 2 }", [1, 6]],
    ["are shared with a oneof", "message A { oneof o { a: int = 4; b: int }; c: int }", [4, 5, 6]],
    ["are filled in a status", "status A = 4001 { a: int }", [4001, 1]],
    ["skip protobuf's own range", "message A { a: int = 18999; b: int }", [18999, 20000]],
    ["give 0 to an enum with only negative ones", "enum A { a = -5; b }", [-5, 0]],
  ])("%s", (_name, text, expected) => {
    expect(numbers(text)).toEqual(expected);
  });

  test("are refused when none is left", () => {
    const { text, findings } = format("message A { a: int; reserved 9..536870911 }");
    expect(text).toBeUndefined();
    expect(findings.map(({ message }) => message)).toEqual([expect.stringContaining("no number is left for `a`")]);
  });
});

describe("with comments and space between any two tokens", () => {
  const remarks = ["// c#\n", "/// d#\n", "/* b# */", "/* m#\n  more */", "/*\n * s#\n */"];
  const gap = fc.array(fc.constantFrom(" ", "\t", "\n", "\n\n\n", ...remarks), { minLength: 1, maxLength: 4 });
  const tokensOf = (text: string) => parse("a.rpc", text).tree?.tokens ?? [];

  /** Every line that the gaps add is indented deeper than the last, so that it continues its statement. */
  const scattered = fc.constantFrom("tidy.rpc", "untidy.formatted.rpc").chain((name) => {
    const tokens = tokensOf(format(golden(name)).text ?? "");
    const gaps = fc.array(fc.option(gap, { freq: 2 }), { minLength: tokens.length, maxLength: tokens.length });
    return fc.tuple(gaps, fc.constantFrom("\n", ";", ";\n")).map(([chosen, end]) => {
      let [depth, serial] = [0, 0];
      const pieces = tokens.map(({ text, startsLine }, index) => {
        const previous = tokens[index - 1]?.text ?? "{";
        const begins = startsLine && !["@", "throws"].includes(text) && !["{", ","].includes(previous);
        const filler = (chosen[index] ?? [" "]).map((piece) =>
          piece.replace("#", String(serial++)).replace(/\n$/, () => `\n${"\t".repeat(4 * ++depth)}`),
        );
        return (begins ? end : "") + filler.join("") + text;
      });
      return pieces.join("");
    });
  });

  /** The words, numbers, strings and comments in their order, which is all but layout and separators. */
  const substance = (text: string) =>
    tokensOf(text).flatMap(({ comments, text }) => [
      ...comments.map((comment) => comment.text.replace(/\s+/g, " ")),
      ...(text === ";" || text === "," ? [] : [text]),
    ]);

  /** The syntax tree without positions, which shows what each doc comment and annotation belongs to. */
  const meaning = (text: string) =>
    JSON.stringify(parse("a.rpc", text).tree?.statements, (_key, value) => value?.text ?? value);

  test("formatting keeps every comment in its place and the meaning, and twice changes nothing", () => {
    fc.assert(
      fc.property(scattered, (text) => {
        const { text: once = "", findings } = format(text);
        expect(findings.map(({ message }) => message)).toEqual([]);
        expect(substance(once)).toEqual(substance(text));
        expect(meaning(once)).toBe(meaning(text));
        expect(format(once).text).toBe(once);
        expect(once).not.toMatch(/[ \t]$|\n\n\n/m);
      }),
      { seed: 4, numRuns: 60, endOnFailure: true },
    );
  });
});
