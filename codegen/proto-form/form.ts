import { takeName } from "../../runtime/support/free-name.js";
import { stemOf, typesOf } from "../model/declarations.js";
import type { Schema, TypeDeclaration } from "../model/model.js";
import { nameFields, nameValues, type PendingField } from "./members.js";
import type { PbDefinition, PbFile, PbMessage, PbWellKnown, ProtoForm } from "./model.js";
import { snakeCase } from "./names.js";
import { Services } from "./services.js";
import { Slots } from "./slots.js";
import { asWellKnown, wellKnownNames, wellKnownPackage } from "./well-known.js";

/**
 * Names are given out in order of how much depends on them: gRPC's paths, declared types, and wrappers last.
 * Fields take most of the time, and no path depends on them, so `"paths"` leaves them out.
 */
export function protoFormOf(schema: Schema, extent: "whole" | "paths" = "whole"): ProtoForm {
  const files = filesOf(schema);
  const services = new Map(files.map((file) => [file, new Services(file)]));
  const types = new Map<TypeDeclaration, PbDefinition | PbWellKnown>();
  const pending = extent === "whole" ? new Map<PbMessage, PendingField[]>() : undefined;
  for (const file of files) defineTypes(file, types, pending);
  const fillers = [...services].map(([file, each]) => ({ file, fillServices: each.name() }));
  for (const { file, fillServices } of fillers) {
    const slots = new Slots(file, types);
    for (const type of file.types) {
      if (type.kind === "enum") nameValues(type);
      else type.fields.push(...(pending?.get(type) ?? []).map((field) => field(slots)));
    }
    fillServices(slots);
  }
  const methods = files.flatMap((file) => file.services).flatMap((service) => service.methods);
  return {
    files: new Map(files.map((file) => [file.source, file])),
    types,
    methods: new Map(methods.map((method) => [method.source, method])),
  };
}

/** A file with no `package` gets one of its own, since two files may use the same name. */
function filesOf(schema: Schema): PbFile[] {
  const packagesFromPaths = new Set([wellKnownPackage]);
  const paths = new Set<string>();
  const scopes = new Map([[wellKnownPackage, new Set(wellKnownNames)]]);
  const scopeOf = (name: string): Set<string> =>
    scopes.get(name) ?? (scopes.set(name, new Set()).get(name) as Set<string>);

  return schema.files.map((source) => {
    const stem = stemOf(source);
    const name = source.protoPackage?.name ?? takeName(stem.split("/").map(snakeCase).join("."), packagesFromPaths);
    const parts = name.split(".");
    for (const [index, part] of parts.entries()) scopeOf(parts.slice(0, index).join(".")).add(part);
    // A file in this folder would hide the one that every protobuf compiler supplies.
    const path = `${takeName(stem.startsWith("google/protobuf/") ? `${stem}_rpc` : stem, paths)}.proto`;
    return { source, path, package: name, scope: scopeOf(name), types: [], wrappers: [], services: [] };
  });
}

function defineTypes(
  file: PbFile,
  types: Map<TypeDeclaration, PbDefinition | PbWellKnown>,
  pending: Map<PbMessage, PendingField[]> | undefined,
): void {
  const declared = typesOf(file.source).filter((declaration) => declaration.kind !== "alias");
  const messages = new Map<string, PbMessage>();
  // An outer message has the shorter name, and must be there first.
  const ordered = file.source.protoPackage ? declared.toSorted((a, b) => a.name.length - b.name.length) : declared;
  for (const source of ordered) {
    const standard = asWellKnown(source);
    if (standard) {
      types.set(source, standard);
      continue;
    }
    const { parent, inner } = (file.source.protoPackage && nestingOf(source.name, messages)) ?? {};
    const head = { file, parent, name: takeName(inner ?? source.name, (parent ?? file).scope), reservedNames: [] };
    if (source.kind === "enum") {
      types.set(source, { ...head, kind: "enum", source, values: [] });
    } else {
      const message: PbMessage = { ...head, kind: "message", source, fields: [], scope: new Set() };
      pending?.set(message, nameFields(message, source));
      messages.set(source.name, message);
      types.set(source, message);
    }
  }
  for (const type of declared.map((source) => types.get(source))) {
    if (type && type.kind !== "wellKnown") file.types.push(type);
  }
}

/** `import` writes the nested type `A.B` as `A_B`. It goes back, so that its full name and its enum's values do. */
function nestingOf(name: string, messages: Map<string, PbMessage>): { parent: PbMessage; inner: string } | undefined {
  for (let end = name.lastIndexOf("_"); end > 0; end = name.lastIndexOf("_", end - 1)) {
    const [parent, inner] = [messages.get(name.slice(0, end)), name.slice(end + 1)];
    if (parent && /^[A-Za-z]/.test(inner) && !parent.scope.has(inner)) return { parent, inner };
  }
  return undefined;
}
