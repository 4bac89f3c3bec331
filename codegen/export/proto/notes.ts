// Comments for what protobuf has no words for.
import type { JsonValue } from "../../../runtime/codec/codec.js";
import type { Field, Literal, Method, Named } from "../../model/model.js";
import { hasNonZeroDefault, nonNull, type Resolved, resolveType } from "../../model/types.js";
import { fullName, type PbMethod, type PbType } from "../../proto-form/model.js";
import { commentLines } from "../../render/text.js";
import { rulesOf } from "../rules.js";
import { markText } from "./marks.js";

export type Note = string | false | undefined;

export function commentsOf({ doc, deprecated }: Named, ...notes: Note[]): string[] {
  const parts = [doc, deprecated && `Deprecated: ${deprecated}`, ...notes];
  return parts.flatMap((part) => (part ? commentLines(part) : []));
}

export function fieldNotes(field: Field): Note[] {
  const value = resolveType(field.type);
  const { type } = nonNull(value);
  const rules = rulesOf(field.type, field.constraints).map(({ label, code }) =>
    code ? `${label} ${JSON.stringify(code)}` : label,
  );
  if (type.kind === "scalar" && type.name === "json") rules.unshift("JSON text");
  if (type.kind === "scalar" && type.name === "int") rules.unshift("within ±(2^53 - 1)");
  return [
    rules.length > 0 && `Rules: ${rules.join("; ")}.`,
    field.default && hasNonZeroDefault(field) && markText("default", defaultIn(value, field.default)),
  ];
}

/** As protobuf has it: an enum's by number, and that of `json` as its text. */
function defaultIn(resolved: Resolved, { value, json }: Literal): JsonValue {
  const { type } = nonNull(resolved);
  if (json === null && resolved.type.kind === "nullable") return json;
  if (type.kind === "enum") return type.declaration.members.find(({ name }) => name === value)?.number ?? json;
  return type.kind === "scalar" && type.name === "json" ? JSON.stringify(json) : json;
}

function rawKind(written: Method["request"]): string | undefined {
  const type = written && resolveType(written).type;
  return type?.kind === "scalar" && (type.name === "string" || type.name === "bytes") ? type.name : undefined;
}

export function methodNotes({ source, aliases, statuses }: PbMethod, spell: (type: PbType) => string): Note[] {
  const thrown = statuses.map(({ source: { name, number, grpcCode, details: written }, details }) => {
    const raw = rawKind(written);
    const carried = details ? `, with ${raw ? `raw ${raw}, on gRPC a ${fullName(details)}` : spell(details)}` : "";
    return `Throws ${name} (${number}${grpcCode ? `, on gRPC ${grpcCode}` : ""})${carried}.`;
  });
  const annotations = source.annotations.map(
    ({ declaration: { name, type }, value }) => `@${name}${type ? `(${JSON.stringify(value)})` : ""}`,
  );
  return [
    `On the wire: ${JSON.stringify(source.wireName)}.`,
    aliases.length > 0 && `Also served at ${aliases.join(", ")}.`,
    annotations.length > 0 && `Annotations: ${annotations.join(" ")}`,
    source.kind === "notify" && "A notification: nothing answers it.",
    rawKind(source.request) && "Petrel wires carry the request raw, without its wrapper.",
    rawKind(source.response) && "Petrel wires carry the response raw, without its wrapper.",
    ...thrown,
  ];
}
