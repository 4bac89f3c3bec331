// The one description of each type's JSON form. It accepts what `fromJson` accepts.
import type {
  Constraints,
  EnumDeclaration,
  Field,
  MessageDeclaration,
  Named,
  Oneof,
  Type,
  TypeDeclaration,
  UnionDeclaration,
} from "../model/model.js";
import { fieldsOf, isCollection, keepsNull, type Resolved, resolveType, unchecked } from "../model/types.js";
import { defined, type JsonSchema } from "./json-schema.js";
import { asNumber, type Builtin, keySchema, scalarSchema } from "./scalars.js";

/** Something that has a schema of its own, which others refer to. */
export type Definition = TypeDeclaration | Builtin;

/** Each output has its own way to point at a definition. */
export type Refer = (to: Definition) => JsonSchema;

const NULL: JsonSchema = { type: "null" };
/** The title tells readers that this null is one of the type's values, and not another way to say absent or empty. */
const NULL_VALUE: JsonSchema = { type: "null", title: "null" };

export function definitionSchema(definition: Definition, refer: Refer): JsonSchema {
  switch (definition.kind) {
    case "builtin":
      return definition.schema;
    case "alias":
      return { ...notesOf(definition), ...typeSchema(definition.type, refer, definition.constraints) };
    case "enum":
      return { ...notesOf(definition), ...(definition.jsonNumber ? numberedEnumSchema : enumSchema)(definition) };
    case "message":
      return { ...notesOf(definition), ...messageSchema(definition, refer) };
    case "union":
      return { ...notesOf(definition), ...unionSchema(definition, refer) };
  }
}

export function typeSchema(written: Type, refer: Refer, own: Constraints = {}): JsonSchema {
  if (written.kind === "named" && Object.keys(own).length === 0) return refer(written.declaration);
  if (written.kind === "nullable") return orNull(typeSchema(written.type, refer, own), NULL_VALUE);
  return valueSchema(resolveType(written, own), refer);
}

function orNull(schema: JsonSchema, nothing = NULL): JsonSchema {
  return { anyOf: [...(schema.anyOf ?? [schema]).filter(({ type }) => type !== "null"), nothing] };
}

function valueSchema({ type, constraints }: Resolved, refer: Refer): JsonSchema {
  const min = asNumber(constraints.min);
  const max = asNumber(constraints.max);
  const orEmpty = (schema: JsonSchema): JsonSchema => (min ? schema : orNull(schema));
  switch (type.kind) {
    case "scalar":
      return scalarSchema(type.name, constraints, refer);
    case "list":
      return orEmpty(defined({ type: "array", items: typeSchema(type.item, refer), minItems: min, maxItems: max }));
    case "map": {
      const key = resolveType(type.key);
      const propertyNames = key.type.kind === "scalar" ? keySchema(key.type.name, key.constraints, refer) : undefined;
      const additionalProperties = typeSchema(type.value, refer);
      return orEmpty(
        defined({ type: "object", propertyNames, additionalProperties, minProperties: min, maxProperties: max }),
      );
    }
    case "nullable":
      return orNull(valueSchema(type.value, refer), NULL_VALUE);
    case "error":
      return unchecked(type);
    default:
      return refer(type.declaration);
  }
}

/** A field's schema, and whether the field must be there. Without `isAlone`, it is a member of a oneof. */
function fieldSchema(field: Field, refer: Refer, isAlone: boolean): { schema: JsonSchema; required: boolean } {
  const value = resolveType(field.type, field.constraints);
  const mayBeEmpty = isCollection(value) && !value.constraints.min;
  const required = isAlone && !field.optional && !mayBeEmpty && field.default === undefined;
  const plain = typeSchema(field.type, refer, field.constraints);
  const schema = required || mayBeEmpty || keepsNull(value) ? plain : orNull(plain);
  return { schema: field.default ? { ...schema, default: field.default.json } : schema, required };
}

export function notesOf({ doc, deprecated }: Named): Pick<JsonSchema, "description" | "deprecated"> {
  if (deprecated === undefined) return doc ? { description: doc } : {};
  const description = [doc, deprecated && `Deprecated: ${deprecated}`].filter(Boolean).join("\n\n");
  return defined({ description: description || undefined, deprecated: true });
}

function numberedEnumSchema({ members }: EnumDeclaration): JsonSchema {
  const known = members.map(
    (member): JsonSchema => ({ title: member.name, ...notesOf(member), type: "integer", const: member.number }),
  );
  const fallback = members.find((member) => member.fallback);
  if (fallback) known.push({ description: `Any other number is read as ${fallback.name}.`, type: "integer" });
  return { anyOf: known };
}

function enumSchema({ members }: EnumDeclaration): JsonSchema {
  // `enum` suits other tools best, but has no place for a member's description.
  const known: JsonSchema[] = members.some(({ doc, deprecated }) => doc !== undefined || deprecated !== undefined)
    ? members.map((member) => ({ ...notesOf(member), type: "string", const: member.name }))
    : [{ type: "string", enum: members.map(({ name }) => name) }];
  const fallback = members.find((member) => member.fallback);
  if (fallback) known.push({ description: `Any other name is read as ${fallback.name}.`, type: "string" });
  return known[0]?.enum && !fallback ? known[0] : { anyOf: known };
}

function messageSchema(message: MessageDeclaration, refer: Refer): JsonSchema {
  const alone = new Set(message.members);
  const fields = fieldsOf(message).map((field) => ({ field, ...fieldSchema(field, refer, alone.has(field)) }));
  const required = fields.filter((each) => each.required).map(({ field }) => field.jsonName);
  const oneofs = message.members.filter((member) => member.kind === "oneof").map(oneofSchema);
  return defined({
    type: "object",
    properties: Object.fromEntries(
      fields.map(({ field, schema }) => [field.jsonName, { ...notesOf(field), ...schema }]),
    ),
    required: required.length > 0 ? required : undefined,
    allOf: oneofs.length > 0 ? oneofs : undefined,
  });
}

function oneofSchema(oneof: Oneof): JsonSchema {
  const present = oneof.fields.map(
    (field): JsonSchema => ({
      type: "object",
      properties: { [field.jsonName]: keepsNull(resolveType(field.type)) ? {} : { not: NULL } },
      required: [field.jsonName],
    }),
  );
  return { ...notesOf(oneof), oneOf: oneof.optional ? [...present, { not: { anyOf: present } }] : present };
}

function unionSchema({ tag, members }: UnionDeclaration, refer: Refer): JsonSchema {
  const choices = members.map((member): JsonSchema => {
    const properties = { [tag]: { type: "string", const: member.name } } as const;
    return {
      ...notesOf(member),
      allOf: [{ type: "object", properties, required: [tag] }, typeSchema(member.type, refer)],
    };
  });
  return { anyOf: choices };
}
