// The names that gRPC and Connect carry, and no other wire. A `package` line says that the schema is served on those.
import type { EnumDeclaration, MessageDeclaration, Schema } from "../model/model.js";
import { protoFormOf } from "../proto-form/form.js";
import { fullName, type PbMethod, type ProtoForm } from "../proto-form/model.js";
import { type Comparison, type Flow, orient, type Party, type Versions } from "./comparison.js";
import { flowsOf } from "./methods.js";

/** An editor compares with one baseline again and again. */
const baselineForms = new WeakMap<Schema, ProtoForm>();

/** Looks at the methods, and the types that they reach, which have met so far. */
export function compareProtoNames(comparison: Comparison, schemas: Versions<Schema>): void {
  const extent = schemas.before.files.some(({ protoPackage }) => protoPackage) ? "whole" : "paths";
  const baseline = baselineForms.get(schemas.before) ?? protoFormOf(schemas.before, extent);
  baselineForms.set(schemas.before, baseline);
  const forms = { before: baseline, after: protoFormOf(schemas.after, extent) };
  for (const { party, ...pair } of comparison.methods) {
    const [before, after] = [forms.before.methods.get(pair.before), forms.after.methods.get(pair.after)];
    if (before === undefined || after === undefined) continue;
    comparePaths(comparison, { before, after }, party);
    if (before.file.source.protoPackage) compareDetails(comparison, { before, after }, party);
  }
  for (const visit of comparison.visits) {
    if (visit.flow.codec !== "json" || !visit.before.file.protoPackage) continue;
    if (visit.kind === "enum") compareValues(comparison, forms, visit, visit.flow);
    else if (visit.kind === "message") compareFields(comparison, forms, visit, visit.flow);
  }
}

function comparePaths(comparison: Comparison, { before, after }: Versions<PbMethod>, party: Party): void {
  const [client, server] = party === "old-client" ? [before, after] : [after, before];
  if (client.path === server.path || server.aliases.includes(client.path)) return;
  const { wireName, span } = after.source;
  comparison.report(
    before.file.source.protoPackage ? "grpc-path-changed" : "grpc-path-unpinned",
    { subject: wireName, span, was: before.source.span },
    `The gRPC path of \`${wireName}\` changed from ${before.path} to ${after.path}`,
    ...flowsOf(party, "client", ""),
  );
}

/** A foreign client unpacks a status's details by the name of their type. */
function compareDetails(comparison: Comparison, { before, after }: Versions<PbMethod>, party: Party): void {
  for (const { source, details } of after.statuses) {
    const old = before.statuses.find((status) => status.source.number === source.number)?.details;
    if (details === undefined || old === undefined || fullName(old) === fullName(details)) continue;
    const summary = `On gRPC, the details of \`${source.name}\` changed from ${fullName(old)} to ${fullName(details)}`;
    const place = { subject: source.name, span: source.span };
    comparison.report("proto-name-changed", place, summary, ...flowsOf(party, "server", ""));
  }
}

function compareValues(
  comparison: Comparison,
  forms: Versions<ProtoForm>,
  enums: Versions<EnumDeclaration>,
  flow: Flow,
): void {
  const [before, after] = [forms.before.types.get(enums.before), forms.after.types.get(enums.after)];
  if (before?.kind !== "enum" || after?.kind !== "enum") return;
  const oldValues = new Map(before.values.map((value) => [value.source.number, value]));
  for (const { source, name } of after.values) {
    const old = oldValues.get(source.number);
    // Where our own JSON carries another name too, that has been reported.
    if (old === undefined || old.name === name || (old.source.name !== source.name && !enums.after.jsonNumber))
      continue;
    const subject = `${enums.after.name}.${source.name}`;
    const summary = `In Connect's ProtoJSON, \`${subject}\` changed from ${old.name} to ${name}`;
    comparison.report("proto-name-changed", { subject, span: source.span }, summary, flow);
  }
}

/** A writer of ProtoJSON may use a field's own name in place of its JSON name. */
function compareFields(
  comparison: Comparison,
  forms: Versions<ProtoForm>,
  messages: Versions<MessageDeclaration>,
  flow: Flow,
): void {
  const [before, after] = [forms.before.types.get(messages.before), forms.after.types.get(messages.after)];
  if (before?.kind !== "message" || after?.kind !== "message") return;
  const oldFields = new Map(before.fields.map((field) => [field.number, field]));
  for (const field of after.fields) {
    const old = oldFields.get(field.number);
    // A changed JSON name has been reported.
    if (old === undefined || field.source === undefined || old.name === field.name || old.jsonName !== field.jsonName)
      continue;
    if (orient({ before: old, after: field }, flow).writer.name === field.jsonName) continue;
    const subject = `${messages.after.name}.${field.source.name}`;
    const summary = `In Connect's ProtoJSON, the other name of \`${subject}\` changed from ${old.name} to ${field.name}`;
    comparison.report("proto-name-changed", { subject, span: field.source.span }, summary, flow);
  }
}
