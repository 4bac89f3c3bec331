import type { JsonSchema } from "../../json-form/json-schema.js";
import { constant, literal, propertyKey } from "../../render/text.js";

const BUILDERS = { string: "String", integer: "Integer", number: "Number", boolean: "Boolean", null: "Null" };

/** TypeBox code for a schema in which each `$ref` is already an expression. */
export function builderOf(schema: JsonSchema, indent = ""): string {
  const call = (name: string, options: JsonSchema, ...first: string[]): string => {
    const members = optionsOf(options);
    return `Type.${name}(${[...first, ...(members === "" ? [] : [`{ ${members} }`])].join(", ")})`;
  };
  const { $ref, type, ...rest } = schema;
  if ($ref !== undefined)
    return Object.keys(rest).length === 0 ? $ref : `Type.Unsafe({ ...${$ref}, ${optionsOf(rest)} })`;
  if (type === "object") {
    const { properties = {}, required = [], ...options } = rest;
    const needed = new Set(required);
    const lines = Object.entries(properties).map(([name, property]) => {
      const code = builderOf(property);
      return `\n${indent}  ${propertyKey(name)}: ${needed.has(name) ? code : `Type.Optional(${code})`},`;
    });
    return call("Object", options, lines.length === 0 ? "{}" : `{${lines.join("")}\n${indent}}`);
  }
  if (type === undefined && rest.allOf !== undefined) {
    const { allOf, ...options } = rest;
    return call("Intersect", options, `[${allOf.map(inline).join(", ")}]`);
  }
  const { items, anyOf, enum: names, const: name, ...options } = rest;
  if (type === "array") return call("Array", options, builderOf(items ?? {}));
  if (name !== undefined) return call("Literal", options, constant(name));
  const choices = anyOf ?? names?.map((each): JsonSchema => ({ const: each }));
  if (choices !== undefined)
    return call("Union", options, `[${choices.map((choice) => builderOf(choice)).join(", ")}]`);
  return call(type === undefined ? "Unknown" : BUILDERS[type], options);
}

function inline(schema: JsonSchema): string {
  return builderOf(schema).replace(/,?\n *(?=\})|\n +/g, " ");
}

function optionsOf(options: JsonSchema): string {
  const { allOf, oneOf, not, propertyNames, additionalProperties, ...plain } = options;
  const members = Object.entries(plain).map(([key, value]) => `${key}: ${constant(value)}`);
  for (const [key, schema] of Object.entries({ propertyNames, additionalProperties, not })) {
    if (schema !== undefined) members.push(`${key}: ${inline(schema)}`);
  }
  for (const [key, schemas] of Object.entries({ allOf, oneOf })) {
    if (schemas !== undefined) members.push(`${key}: [${schemas.map(inline).join(", ")}]`);
  }
  return members.join(", ");
}

/** The TypeScript type of the values of a schema in which each `$ref` is already a type. */
export function staticTypeOf(schema: JsonSchema): string {
  return alternativesOf(schema).join(" | ");
}

function alternativesOf(schema: JsonSchema): string[] {
  if (schema.$ref !== undefined) return [schema.$ref];
  if (schema.anyOf !== undefined) return [...new Set(schema.anyOf.flatMap(alternativesOf))];
  if (schema.const !== undefined) return [constant(schema.const)];
  if (schema.type === undefined && schema.allOf !== undefined) {
    return [`(${schema.allOf.map((part) => staticTypeOf(part).replace(/;?\n */g, " ")).join(" & ")})`];
  }
  if (schema.enum !== undefined) return schema.enum.map(literal);
  switch (schema.type) {
    case "array": {
      const item = staticTypeOf(schema.items ?? {});
      return [item.includes(" | ") ? `(${item})[]` : `${item}[]`];
    }
    case "object": {
      const needed = new Set(schema.required);
      const lines = Object.entries(schema.properties ?? {}).map(
        ([name, property]) => `  ${propertyKey(name)}${needed.has(name) ? "" : "?"}: ${staticTypeOf(property)};\n`,
      );
      return [
        lines.length > 0
          ? `{\n${lines.join("")}}`
          : `{ [key: string]: ${staticTypeOf(schema.additionalProperties ?? {})} }`,
      ];
    }
    case "integer":
      return ["number"];
    default:
      return [schema.type ?? "unknown"];
  }
}
