// Quick fixes for findings, and the edits that are offered without one.
import { suggestionIn } from "../check/suggest.js";
import type { Compiled, CompiledFile } from "../compile.js";
import { isType } from "../model/declarations.js";
import type { Finding } from "../model/finding.js";
import type { Declaration } from "../model/model.js";
import type { FileNode } from "../syntax/tree.js";
import { type Edit, insert, removeStatement, replace } from "./edits.js";
import { addImport, importableInto, removeImport } from "./imports.js";
import { indexAfter, nameAt, nodesAt } from "./nodes.js";
import { appendMember, freeNumber, missingReservations, reservationOf } from "./numbers.js";

export interface Fix {
  readonly title: string;
  readonly edits: readonly Edit[];
}

const wantedBy = new Map<string, (declaration: Declaration) => boolean>([
  ["unknown-type", isType],
  ["unknown-status", ({ kind }) => kind === "status"],
  ["unknown-annotation", ({ kind }) => kind === "annotation"],
]);

/** The likeliest first. */
export function fixesFor(compiled: Compiled, file: CompiledFile, finding: Finding): Fix[] {
  const { rule, span, message } = finding;
  if (["missing-number", "duplicate-number", "reserved-number", "number-range"].includes(rule))
    return renumber(file, span.start);
  if (rule === "number-not-reserved") return reserve(file, span.start, /`(reserved .*)`$/.exec(message)?.[1]);
  if (rule === "unused-import") return fix("Remove the unused import", removeImport(file, span.start));
  return [...importFixes(compiled, file, finding), ...respellings(file, finding)];
}

function fix(title: string, ...edits: (Edit | undefined)[]): Fix[] {
  return edits.every((edit) => edit !== undefined) ? [{ title, edits }] : [];
}

function importFixes(compiled: Compiled, file: CompiledFile, { rule, span }: Finding): Fix[] {
  const fits = wantedBy.get(rule);
  const name = nameAt(file, span.start + 1)?.text;
  if (fits === undefined) return [];
  return importableInto(compiled, file).flatMap((from) => {
    const declaration = from.file.model.declarations.find((one) => one.name === name && fits(one));
    return declaration ? fix(`Import ${name} from "${from.specifier}"`, addImport(file, declaration, from)) : [];
  });
}

/** A hint says what to write, but only some stand for exactly the token that the finding marks. */
function respellings(file: CompiledFile, { rule, span, hint = "" }: Finding): Fix[] {
  const tokens = file.tree?.tokens ?? [];
  const index = indexAfter(tokens, span.start);
  const token = tokens[rule === "unknown-annotation" ? index + 1 : index];
  if (token === undefined || (rule !== "unknown-annotation" && (token.start !== span.start || token.end !== span.end)))
    return [];
  const change = (text: string): Fix[] =>
    fix(`Change to ${text}`, replace(file, { start: span.start, end: token.end }, text));

  const suggested = suggestionIn(hint);
  const isValue = token.kind === "string" || rule === "bad-default" || rule === "annotation-argument";
  if (suggested !== undefined) return change(isValue ? JSON.stringify(suggested) : suggested);
  if (rule === "unknown-type") {
    const namesOnly = hint.startsWith("write ") && !hint.includes("@format");
    return namesOnly ? [...hint.matchAll(/`(\w+)`/g)].flatMap(([, name = ""]) => change(name)) : [];
  }
  const written = /^write (?:`(.+)`|(".+"))$/.exec(hint);
  const isWhole =
    rule === "unknown-annotation" ||
    rule === "import-not-found" ||
    (token.faulty && /^\S+$|^"/.test(written?.[1] ?? ""));
  return written && isWhole ? change(written[1] ?? written[2] ?? "") : [];
}

function renumber(file: CompiledFile, offset: number): Fix[] {
  const nodes = nodesAt(file, offset);
  const [owner, member] = [nodes[0], nodes.at(-1)];
  if (owner === undefined || (member?.kind !== "field" && member?.kind !== "member")) return [];
  const number = freeNumber(file, owner, offset);
  if (number === undefined) return [];
  const edit = member.number
    ? replace(file, member.number, String(number))
    : insert(file, (member.kind === "field" ? member.type.last : member.name).end, ` = ${number}`);
  return fix(`Use the next free number, ${number}`, edit);
}

function reserve(file: CompiledFile, offset: number, statement: string | undefined): Fix[] {
  const [owner] = nodesAt(file, offset);
  return owner && statement ? fix(`Add ${statement}`, appendMember(file, owner, statement)) : [];
}

/** Reserves what the declaration at an offset has lost since an earlier version of its file. */
export function reservationFixes(file: CompiledFile, offset: number, earlier: FileNode): Fix[] {
  const [owner] = nodesAt(file, offset);
  return (owner ? missingReservations(earlier, owner) : []).flatMap((statement) => reserve(file, offset, statement));
}

/** Takes the member at an offset away for good, with its doc comment. */
export function retirement(file: CompiledFile, offset: number): Fix[] {
  const [owner, ...inner] = nodesAt(file, offset);
  const member = inner.at(-1);
  if (owner === undefined || (member?.kind !== "field" && member?.kind !== "member")) return [];
  const statement = reservationOf(member);
  if (statement === undefined) return [];
  const doc = member.first.comments.find(({ text, newlines }) => text.startsWith("///") && newlines > 0);
  const first = { ...member.first, start: doc?.start ?? member.first.start };
  const title = `Remove ${member.name.text} and reserve its number`;
  return fix(title, removeStatement(file, { first, last: member.last }), appendMember(file, owner, statement));
}
