// Standard JSON Schema, made from the descriptions that generated code holds for reflection.
import { takeName } from "../support/free-name.js";
import type { Description, JsonSchemaConverter } from "./codec.js";

type Schema = Record<string, unknown>;

const dialects: Readonly<Record<string, readonly [address: string, definitions: string]>> = {
  "draft-2020-12": ["https://json-schema.org/draft/2020-12/schema", "$defs"],
  "draft-07": ["http://json-schema.org/draft-07/schema#", "definitions"],
};

export function jsonSchemaConverter(root: Description | undefined): JsonSchemaConverter {
  return {
    input: ({ target }) => jsonSchemaOf(root, target, (schema) => schema),
    output: ({ target }) => jsonSchemaOf(root, target, requireDefaults),
  };
}

/** A receiver always has a field that has a default. */
function requireDefaults(schema: Schema): Schema {
  const { properties = {}, required = [] } = schema as { properties?: Record<string, Schema>; required?: string[] };
  const filled = Object.entries(properties).flatMap(([name, field]) => ("default" in field ? name : []));
  return filled.length > 0 ? { ...schema, required: [...required, ...filled] } : schema;
}

function jsonSchemaOf(root: Description | undefined, target: string, adapt: (schema: Schema) => Schema): Schema {
  if (root === undefined) throw new Error("This type has no JSON Schema until `petrel-rpc generate` is run again.");
  const dialect = Object.hasOwn(dialects, target) && dialects[target];
  if (!dialect) throw new Error(`The JSON Schema target must be draft-2020-12 or draft-07, not ${target}.`);
  const [$schema, place] = dialect;
  const names = new Map<Description, string>();
  const taken = new Set<string>();
  const read = ({ json, uses }: Description): Schema =>
    adapt(
      JSON.parse(json, (key, value) => {
        const used = key === "$ref" && typeof value === "string" ? uses?.()[Number(value)] : undefined;
        if (used === undefined) return value;
        if (used === root) return "#";
        if (!names.has(used)) names.set(used, takeName(used.name, taken));
        return `#/${place}/${names.get(used)}`;
      }),
    );
  const schema = { $schema, ...read(root) };
  const definitions: [string, Schema][] = [];
  // Reading one can name more, which this loop then reaches.
  for (const [type, name] of names) definitions.push([name, read(type)]);
  return definitions.length > 0 ? { ...schema, [place]: Object.fromEntries(definitions) } : schema;
}
