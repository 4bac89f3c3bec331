import { posix } from "node:path";
import { type Definition, definitionSchema, type Refer } from "../json-form/form.js";
import { openRpcOf } from "../json-form/openrpc.js";
import { servicesOf, stemOf, typesOf } from "../model/declarations.js";
import type { Schema, SchemaFile, ServiceDeclaration } from "../model/model.js";
import type { OutputFile } from "../model/output.js";

type Banner = (path: string) => string;

export function jsonSchemaFiles(schema: Schema, banner: Banner): OutputFile[] {
  const files = schema.files.filter((file) => typesOf(file).length > 0);
  return files.map((file) => ({ path: jsonSchemaPath(file), text: jsonSchemaFile(file, banner) }));
}

function jsonSchemaPath(file: SchemaFile): string {
  return `${stemOf(file)}.schema.json`;
}

/** A file's types as `$defs`. There is no `$id`, so references between files resolve wherever the folder is put. */
function jsonSchemaFile(file: SchemaFile, banner: Banner): string {
  const definitions = new Set<Definition>(typesOf(file));
  const keyOf = ({ kind, name }: Definition): string => (kind === "builtin" ? `petrel.${name}` : name);
  const refer: Refer = (to) => {
    const pointer = `#/$defs/${keyOf(to)}`;
    if (to.kind === "builtin") definitions.add(to);
    if (to.kind === "builtin" || to.file === file) return { $ref: pointer };
    const path = posix.relative(posix.dirname(`/${file.path}`), `/${jsonSchemaPath(to.file)}`);
    return { $ref: path.split("/").map(encodeSegment).join("/") + pointer };
  };
  const entries: [string, object][] = [];
  for (const definition of definitions) entries.push([keyOf(definition), definitionSchema(definition, refer)]);
  return jsonText({
    $comment: banner(jsonSchemaPath(file)),
    $schema: "https://json-schema.org/draft/2020-12/schema",
    $defs: Object.fromEntries(entries),
  });
}

// A package's `@` is left as it is, because validators compare addresses as text.
function encodeSegment(segment: string): string {
  return encodeURIComponent(segment).replaceAll("%40", "@");
}

export function openRpcFiles(schema: Schema, banner: Banner): OutputFile[] {
  const fileOf = (path: string, services: readonly ServiceDeclaration[]): OutputFile => ({
    path,
    text: jsonText({ "x-comment": banner(path), ...openRpcOf(services) }),
  });

  const services = servicesOf(schema);
  const names = services.flatMap(({ methods }) => methods.map(({ wireName }) => wireName));
  if (new Set(names).size === names.length) return [fileOf("openrpc.json", services)];
  // Like a server, a document cannot have two methods of one name.
  return services.map((service) => fileOf(`${stemOf(service.file)}.${service.name}.openrpc.json`, [service]));
}

function jsonText(value: object): string {
  return `${JSON.stringify(value, undefined, 2)}\n`;
}
