import { expect, test } from "vitest";
import { renderText } from "../../../codegen/cli/report/text.js";
import { format } from "../../../codegen/format/format.js";
import { tryCompile } from "../../support/compile.js";

const text = '/// Café 🛒\n/// Second line\nmessage Order {\n  id: string = 1 @json("é")\n}\n';
const utf16 = (content: string) => Buffer.from(content, "utf16le");

test.each([
  ["a byte order mark", Buffer.from(`\uFEFF${text}`)],
  ["a byte order mark in a string", `\uFEFF${text}`],
  ["UTF-16LE", utf16(`\uFEFF${text}`)],
  ["UTF-16BE", utf16(`\uFEFF${text}`).swap16()],
  ["UTF-16LE without a mark", utf16(text)],
  ["UTF-16BE without a mark", utf16(text).swap16()],
  ["CRLF", text.replaceAll("\n", "\r\n")],
  ["CR", text.replaceAll("\n", "\r")],
  ["tabs", text.replaceAll("  ", "\t")],
  ["no-break spaces", text.replace("  id: string = 1", "\u00A0\u00A0id:\u00A0string\u202F=\u30001")],
  ["trailing spaces", text.replaceAll("\n", " \t\n")],
  ["no final newline", text.trimEnd()],
])("a file with %s reads the same", (_name, content) => {
  const { schema, findings } = tryCompile({ "a.rpc": content });
  expect(findings).toEqual([]);
  expect(schema?.files[0].declarations).toMatchObject([{ doc: "Café 🛒\nSecond line", members: [{ jsonName: "é" }] }]);
  expect(format(content).text).toBe(text);
});

test.each([
  [
    "Windows-1252",
    Buffer.concat([Buffer.from("// \uFFFD\r\n// caf"), Buffer.of(0xe9, 0x0a)]),
    /legacy code page.*\n.*a.rpc:2:7/,
  ],
  ["a character cut short", Buffer.from("// é").subarray(0, -1), /not valid UTF-8.*\n.*a.rpc:1:4/],
  ["a lone surrogate", utf16("\uFEFF// \uD800\n"), /not valid UTF-16.*\n.*a.rpc:1:4/],
  ["UTF-32", Buffer.of(0xff, 0xfe, 0, 0, 0x2f, 0, 0, 0), /saved as UTF-32/],
])("%s is refused once, with the cause and the place", (_name, content, expected) => {
  const { findings } = tryCompile({ "a.rpc": content, "b.rpc": 'import { A } from "./a.rpc"\ntype B = A' });
  expect(findings).toHaveLength(1);
  expect(renderText(findings)).toMatch(expected);
});
