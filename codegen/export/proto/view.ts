import { streamsRequests, streamsResponses } from "../../../runtime/model/method.js";
import { defaultJsonName } from "../../../runtime/protobuf/names.js";
import { statusBody } from "../../model/declarations.js";
import type { Declaration, Named, Reserved } from "../../model/model.js";
import type { PbDefinition, PbEnum, PbField, PbFile, PbMessage, PbService, PbType } from "../../proto-form/model.js";
import { markText } from "./marks.js";
import { commentsOf, fieldNotes, methodNotes, type Note } from "./notes.js";
import { protoString, TypeSpeller } from "./spelling.js";

/** A field, or an enum value, which has no type. */
interface Entry {
  readonly comments: readonly string[];
  readonly type?: string;
  readonly name: string;
  readonly number: number;
  readonly options: string;
}

interface OneofView {
  readonly comments: readonly string[];
  readonly oneof: string;
  readonly entries: Entry[];
}

interface MethodView {
  readonly comments: readonly string[];
  readonly name: string;
  readonly request: string;
  readonly response: string;
  readonly options: readonly string[];
}

interface Definition {
  readonly comments: readonly string[];
  readonly keyword: "message" | "enum" | "service";
  readonly name: string;
  readonly deprecated?: boolean;
  readonly reserved?: readonly string[];
  readonly members?: readonly (Entry | OneofView)[];
  readonly nested?: readonly Definition[];
  readonly methods?: readonly MethodView[];
}

interface ProtoView {
  readonly source: string;
  readonly package: string;
  readonly imports: readonly string[];
  readonly definitions: readonly Definition[];
}

interface Context {
  readonly speller: TypeSpeller;
  /** The types directly inside each message, and under `undefined` those of the file. */
  readonly children: ReadonlyMap<PbMessage | undefined, readonly PbDefinition[]>;
  /** The status that a message is the body of. */
  readonly statuses: ReadonlyMap<unknown, Declaration>;
}

export function protoView(file: PbFile): ProtoView {
  const children = new Map<PbMessage | undefined, PbDefinition[]>();
  for (const type of file.types) children.get(type.parent)?.push(type) ?? children.set(type.parent, [type]);
  const statuses = new Map(file.source.declarations.map((declaration) => [statusBody(declaration), declaration]));
  const context = { speller: new TypeSpeller(file), children, statuses };
  const startOf = ({ source }: PbDefinition | PbService): number => (source as Named).span.start;
  const written = [...(children.get(undefined) ?? []), ...file.services].sort((a, b) => startOf(a) - startOf(b));
  const definitions = [...written, ...file.wrappers].map((each) => definitionOf(context, each));
  const imports = [...context.speller.imports].sort().map(protoString);
  return { source: file.source.path, package: file.package, imports, definitions };
}

function definitionOf(context: Context, defined: PbDefinition | PbService): Definition {
  if ("methods" in defined) return serviceOf(context, defined);
  return defined.kind === "enum" ? enumOf(defined) : messageOf(context, defined);
}

function headOf(name: string, source: Named, ...notes: Note[]): Omit<Definition, "keyword"> {
  return { comments: commentsOf(source, ...notes), name, deprecated: source.deprecated !== undefined };
}

function enumOf({ name, source, values, reservedNames }: PbEnum): Definition {
  // A name that has to be quoted leaves no trace in protobuf's spelling.
  const hasQuoted = source.members.some(({ name }) => !/^[A-Za-z_]\w*$/.test(name));
  const members = values.map(({ source: member, name }) => ({
    comments: commentsOf(member, member.fallback && markText("fallback"), hasQuoted && markText("name", member.name)),
    name,
    number: member.number,
    options: optionsOf(member),
  }));
  const head = headOf(name, source, source.jsonNumber && markText("jsonNumber"));
  return { ...head, keyword: "enum", members, reserved: reservedOf(source.reserved, reservedNames) };
}

function messageOf(context: Context, message: PbMessage): Definition {
  const { name, source } = message;
  const members = membersOf(context, message);
  if (typeof source === "string") {
    return { comments: source === "value" ? [] : [markText(source)], keyword: "message", name, members };
  }
  const status = context.statuses.get(source);
  return {
    ...headOf(name, source, source.kind === "union" && markText("union", source.tag)),
    ...(status?.kind === "status" && { comments: commentsOf(status, `The details of status ${status.number}.`) }),
    keyword: "message",
    members,
    reserved: reservedOf(source.reserved, message.reservedNames),
    nested: (context.children.get(message) ?? []).map((inner) => definitionOf(context, inner)),
  };
}

function membersOf({ speller }: Context, { fields }: PbMessage): (Entry | OneofView)[] {
  const members: (Entry | OneofView)[] = [];
  for (const field of fields) {
    const { oneof } = field;
    const last = members.at(-1);
    const entry = entryOf(speller, field);
    if (oneof === undefined) members.push(entry);
    else if (last && "oneof" in last && last.oneof === oneof.name) last.entries.push(entry);
    else {
      const comments = oneof.source ? commentsOf(oneof.source) : [];
      if (oneof.source?.optional === false) comments.push("One member must be set.");
      members.push({ comments, oneof: oneof.name, entries: [entry] });
    }
  }
  return members;
}

function entryOf(speller: TypeSpeller, field: PbField): Entry {
  const { source, name, number, jsonName } = field;
  const entry = { type: speller.slot(field), name, number };
  if (source === undefined) return { ...entry, comments: [], options: "" };
  const notes = "kind" in source ? fieldNotes(source) : [jsonName !== source.name && markText("name", source.name)];
  return {
    ...entry,
    comments: commentsOf(source, ...notes),
    options: optionsOf(source, jsonName !== defaultJsonName(name) && `json_name = ${protoString(jsonName)}`),
  };
}

function serviceOf({ speller }: Context, service: PbService): Definition {
  const names = new Set(service.methods.map(({ name }) => name));
  const spell = (type: PbType): string => speller.type(type, names);
  const methods = service.methods.map((method) => {
    const { kind, idempotent, deprecated } = method.source;
    return {
      comments: commentsOf(method.source, ...methodNotes(method, spell)),
      name: method.name,
      request: `${streamsRequests(kind) ? "stream " : ""}${spell(method.request)}`,
      response: `${streamsResponses(kind) ? "stream " : ""}${spell(method.response)}`,
      options: [
        ...(idempotent ? ["idempotency_level = IDEMPOTENT"] : []),
        ...(deprecated === undefined ? [] : ["deprecated = true"]),
      ],
    };
  });
  return { ...headOf(service.name, service.source), keyword: "service", methods };
}

function reservedOf({ ranges }: Reserved, names: readonly string[]): string[] {
  // Protobuf refuses ranges that overlap.
  const merged: { from: number; to: number }[] = [];
  for (const { from, to } of ranges.toSorted((a, b) => a.from - b.from)) {
    const last = merged.at(-1);
    if (last !== undefined && from <= last.to) last.to = Math.max(last.to, to);
    else merged.push({ from, to });
  }
  const numbers = merged.map(({ from, to }) => (from === to ? `${from}` : `${from} to ${to}`));
  return [numbers, names.map(protoString)].map((list) => list.join(", ")).filter(Boolean);
}

function optionsOf({ deprecated }: Named, more: string | false = false): string {
  return [more, deprecated !== undefined && "deprecated = true"].filter(Boolean).join(", ");
}
