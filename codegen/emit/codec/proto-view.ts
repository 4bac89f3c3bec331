import { usualFieldName } from "../../../runtime/protobuf/names.js";
import type { SchemaFile, ServiceDeclaration } from "../../model/model.js";
import {
  fullName,
  type PbDefinition,
  type PbField,
  type PbFile,
  type PbMethod,
  type PbType,
  type ProtoForm,
  relativeName,
} from "../../proto-form/model.js";
import { literal, propertyKey } from "../../render/text.js";
import { protoName } from "../names.js";
import type { Scope } from "../scope.js";

type Spell = (type: PbType) => string;

/** The shapes of `runtime/codec/proto-shape.ts`: a constant for each type and service, and one for the file. */
export function protoView(source: SchemaFile, form: ProtoForm, scope: Scope): object {
  const file = form.files.get(source) as PbFile;
  const spell: Spell = (type) => {
    if (type.kind === "scalar" || type.kind === "wellKnown") return literal(fullName(type));
    if (type.file === file) return constantOf(type);
    return `${scope.import(scope.specifierOf(type.file.source, "codec"), "*", "value", "codecs")}.${constantOf(type)}`;
  };
  const types = [...file.types, ...file.wrappers].map((type) => ({
    constant: constantOf(type),
    exported: typeof type.source !== "string",
    name: relativeName(type),
    ...(type.kind === "enum" ? { open: "{", close: "}" } : { open: "[", close: "]" }),
    members:
      type.kind === "enum"
        ? type.values.map(({ name, source }) => `${propertyKey(name)}: ${source.number}`)
        : type.fields.map((field) => fieldText(field, spell)),
  }));
  const services = source.declarations
    .filter((declaration): declaration is ServiceDeclaration => declaration.kind === "service")
    .map((service) => ({
      constant: protoName(service),
      methods: service.methods.map((method) => methodText(form.methods.get(method) as PbMethod, spell)),
    }));
  const wellKnown = source.declarations.flatMap((declaration) => {
    const type = declaration.kind === "message" && form.types.get(declaration);
    return type && type.kind === "wellKnown" ? [{ constant: protoName(declaration), fullName: type.fullName }] : [];
  });
  return { file: types.length + services.length > 0 && file, types, services, wellKnown };
}

function constantOf({ source, name }: PbDefinition): string {
  return typeof source === "string" ? `protoWrapper$${name}` : protoName(source);
}

/** A tuple, without the parts at its end that say nothing. */
function tuple(...parts: string[]): string {
  return `[${parts.slice(0, parts.findLastIndex((part) => part !== '""' && part !== "[]") + 1).join(", ")}]`;
}

function fieldText({ number, name, jsonName, type, label, key, oneof }: PbField, spell: Spell): string {
  const kind = oneof ? `oneof ${oneof.name}` : key ? `map ${key}` : (label ?? "");
  const unusual = name === usualFieldName(jsonName) ? "" : name;
  return tuple(`${number}`, literal(jsonName), spell(type), literal(kind), literal(unusual));
}

function methodText({ path, request, response, statuses, aliases }: PbMethod, spell: Spell): string {
  const details = tuple(...statuses.map((status) => (status.details ? spell(status.details) : '""')));
  return tuple(literal(path), spell(request), spell(response), details, tuple(...aliases.map(literal)));
}
