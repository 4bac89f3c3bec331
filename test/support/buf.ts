import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { createFileRegistry, fromBinary, ScalarType } from "@bufbuild/protobuf";
import { nestedTypes } from "@bufbuild/protobuf/reflect";
import { FileDescriptorSetSchema, FeatureSet_FieldPresence as Presence } from "@bufbuild/protobuf/wkt";
import { expect } from "vitest";
import { exportSchema } from "../../codegen/export/export.js";
import type { Schema } from "../../codegen/model/model.js";
import { fieldsIn, resolveType } from "../../codegen/model/types.js";
import { tempProject } from "./cli.js";

const buf = createRequire(import.meta.url).resolve("@bufbuild/buf/bin/buf");

/** What `buf build` makes of a folder: its descriptors, or else its errors. */
export function bufBuild(cwd: string, ...args: string[]) {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [buf, "build", "--exclude-source-info", "--error-format=json", "-o", "-", ...args],
    { cwd, env: { ...process.env, BUF_CACHE_DIR: tempProject() }, maxBuffer: 2 ** 28 },
  );
  if (status === 0) return { set: fromBinary(FileDescriptorSetSchema, stdout), errors: [] };
  const lines = `${stderr}${stdout}`.trim().split("\n");
  expect(lines.filter((line) => !line.startsWith("{"))).toEqual([]);
  return { errors: lines.map((line): { path: string; start_line: number; message: string } => JSON.parse(line)) };
}

/** Requires an imported schema to say what buf's descriptors say, and gives the number of members compared. */
export function expectSameMeaning(schema: Schema, set): number {
  const files = new Map(schema.files.map((file) => [file.path.replace(/rpc$/, "proto"), file]));
  const pairs = [...createFileRegistry(set).files].flatMap((file) =>
    files.has(file.proto.name) ? pairUp(file, files.get(file.proto.name)) : [],
  );
  const fullNames = new Map(pairs.map(([theirs, ours]) => [ours, theirs.typeName]));
  let compared = 0;
  for (const [theirs, ours] of pairs) {
    const expected = theirMembers(theirs);
    expect(ourMembers(ours, fullNames), theirs.typeName).toEqual(expected);
    compared += expected.length;
  }
  return compared;
}

/** By the manual's rule: `A.B` is `A_B`, with a number after it if that is taken. */
function pairUp(file, { declarations }) {
  const byName = new Map(declarations.map((each) => [`${each.kind} ${each.name}`, each]));
  const path = (type) => (type.parent ? [...path(type.parent), type.name] : [type.name]);
  const types = [...nestedTypes(file)].filter(({ kind }) => kind !== "extension");
  return types
    .toSorted((one, other) => path(one).length - path(other).length)
    .map((type) => {
      const keys = ["", "_2", "_3", "_4"].map((suffix) => `${type.kind} ${path(type).join("_")}${suffix}`);
      const key = keys.find((candidate) => byName.has(candidate));
      const ours = byName.get(key);
      expect(ours, type.typeName).toBeDefined();
      byName.delete(key);
      return [type, ours];
    });
}

function theirMembers(type) {
  if (type.kind === "enum") {
    const firsts = type.values.filter((value) => type.values.find(({ number }) => number === value.number) === value);
    const members = firsts.map(({ name, number, deprecated }) => [name, number, deprecated]);
    return firsts.some(({ number }) => number === 0) ? members : [["UNSPECIFIED", 0, false], ...members];
  }
  if (type.kind === "service") {
    return type.methods.map(({ name, proto, input, output, idempotency }) => ({
      wireName: `${type.typeName}.${name}`.replace(/^rpc\./, "rpc_."),
      request: `${proto.clientStreaming ? "stream " : ""}${input.typeName}`,
      response: `${proto.serverStreaming ? "stream " : ""}${output.typeName}`,
      idempotent: idempotency !== 0,
    }));
  }
  const scalar = (code) => ScalarType[code].toLowerCase();
  return type.fields
    .filter((field) => !field.delimitedEncoding)
    .map((field) => {
      const item = (field.message ?? field.enum)?.typeName ?? scalar(field.scalar);
      const collection = { list: () => `${item}[]`, map: () => `map<${scalar(field.mapKey)}, ${item}>` }[
        field.fieldKind
      ];
      const declared = Object.hasOwn(field.proto, "defaultValue") ? theirDefault(field) : undefined;
      const isCarried = declared !== undefined && !field.oneof && !Object.is(declared, -0);
      const isOptional = !collection && !isCarried && field.presence === Presence.EXPLICIT;
      return {
        number: field.number,
        jsonName: field.jsonName,
        type: collection?.() ?? item,
        optional: isEndless(field) ? expect.any(Boolean) : isOptional,
        oneof: field.oneof?.fields.filter((held) => !held.delimitedEncoding).map(({ number }) => number),
        deprecated: field.deprecated,
        default: isCarried
          ? declared
          : collection
            ? "empty"
            : field.presence === Presence.IMPLICIT
              ? zeroOf(field)
              : undefined,
      };
    });
}

/** Of the required fields that form a cycle, any one may be made optional. */
function isEndless(field) {
  const leadsOn = ({ presence, message }) => (presence === Presence.LEGACY_REQUIRED && message) || [];
  const reached = new Set([field].flatMap(leadsOn));
  for (const message of reached) for (const next of message.fields.flatMap(leadsOn)) reached.add(next);
  return reached.has(field.parent);
}

/** An enum's by number, bytes as a list, and an integer as text. */
function theirDefault(field) {
  const { scalar, proto } = field;
  if (scalar === ScalarType.FLOAT) return Math.fround(proto.defaultValue.replace("inf", "Infinity"));
  if (scalar === ScalarType.DOUBLE) return Number(proto.defaultValue.replace("inf", "Infinity"));
  if (scalar === ScalarType.BYTES) return unescaped(proto.defaultValue);
  return field.enum ? field.getDefaultValue() : proto.defaultValue;
}

/** A descriptor holds bytes with C's escapes, of which protobuf-es drops those of quotes. */
function unescaped(text: string): number[] {
  const letters = { n: "\n", r: "\r", t: "\t" };
  return Array.from(text.matchAll(/\\([0-7]{1,3})|\\(.)|(.)/gs), ([, octal, escaped, plain]) =>
    octal ? Number.parseInt(octal, 8) : (letters[escaped] ?? escaped ?? plain).charCodeAt(0),
  );
}

function zeroOf({ scalar }) {
  if (scalar === undefined || scalar === ScalarType.FLOAT || scalar === ScalarType.DOUBLE) return 0;
  return { [ScalarType.STRING]: "", [ScalarType.BYTES]: [], [ScalarType.BOOL]: "false" }[scalar] ?? "0";
}

function ourDefault(field) {
  if (field.default === undefined) return undefined;
  const { value } = field.default;
  const { type } = resolveType(field.type);
  if (type.kind === "enum") return type.declaration.members.find(({ name }) => name === value).number;
  if (type.kind !== "scalar") return "empty";
  if (type.name === "float32") return Math.fround(value);
  return type.name === "float64" ? value : type.name === "bytes" ? [...value] : String(value);
}

function ourMembers(declaration, fullNames) {
  if (declaration.kind === "enum") {
    return declaration.members.map(({ name, number, deprecated }) => [name, number, deprecated !== undefined]);
  }
  const describe = (written) => {
    if (written === undefined) return "google.protobuf.Empty";
    const { type } = resolveType(written);
    if (type.kind === "map") return `map<${describe(type.key)}, ${describe(type.value)}>`;
    if (type.kind === "scalar") {
      return { float32: "float", float64: "double", timestamp: "google.protobuf.Timestamp" }[type.name] ?? type.name;
    }
    if (type.kind !== "list") return fullNames.get(type.declaration);
    // A message that buf does not know stands for the entries of a map.
    return describe(type.item)
      ? `${describe(type.item)}[]`
      : `map<${type.item.declaration.members.map((member) => describe(member.type)).join(", ")}>`;
  };
  if (declaration.kind === "service") {
    return declaration.methods.map(({ wireName, kind, request, response, idempotent }) => ({
      wireName,
      request: `${kind === "clientStream" || kind === "duplex" ? "stream " : ""}${describe(request)}`,
      response: `${kind === "serverStream" || kind === "duplex" ? "stream " : ""}${describe(response)}`,
      idempotent,
    }));
  }
  return declaration.members.flatMap((member) =>
    fieldsIn(member).map((field) => {
      const type = describe(field.type);
      return {
        number: field.number,
        jsonName: field.jsonName,
        type,
        optional: member.optional || field.optional,
        oneof: member.kind === "oneof" ? member.fields.map(({ number }) => number) : undefined,
        deprecated: field.deprecated !== undefined,
        default: ourDefault(field),
      };
    }),
  );
}

/** What `buf build` makes of a schema's export, which it must accept. */
export function exportedRegistry(schema: Schema) {
  const files = exportSchema(schema, "proto").map(({ path, text }) => [path, text]);
  const { set, errors } = bufBuild(tempProject(Object.fromEntries(files)));
  expect(errors).toEqual([]);
  return createFileRegistry(set);
}

/** Requires import and export together to keep each gRPC path, and each name that a ProtoJSON writer puts out. */
export function expectSameNames(original, exported): number {
  const pairs = new Map();
  let compared = 0;
  for (const service of original) {
    if (service.kind !== "service" || service.file.proto.package === "") continue;
    const methods = exported.getService(service.typeName)?.methods ?? [];
    const outline = ({ name, methodKind }) => `${service.typeName}/${name} ${methodKind}`;
    expect(methods.map(outline)).toEqual(service.methods.map(outline));
    for (const [index, { input, output }] of service.methods.entries()) {
      pairs.set(input, methods[index].input).set(output, methods[index].output);
      compared++;
    }
  }
  for (const [theirs, ours] of pairs) {
    if (theirs.file.proto.package === "") continue;
    if (theirs.typeName.startsWith("google.protobuf.")) expect(ours.typeName).toBe(theirs.typeName);
    for (const value of theirs.values ?? []) {
      const first = theirs.values.find(({ number }) => number === value.number);
      expect(ours.value[value.number].name, theirs.typeName).toBe(first.name);
    }
    for (const field of theirs.fields ?? []) {
      const other = ours.fields.find(({ number }) => number === field.number);
      if (field.delimitedEncoding || field.mapKey === ScalarType.BOOL) continue;
      expect(other.jsonName).toBe(field.jsonName);
      expect([other.name, other.jsonName]).toContain(field.name);
      if (field.message ?? field.enum) pairs.set(field.message ?? field.enum, other.message ?? other.enum);
    }
  }
  return compared;
}
