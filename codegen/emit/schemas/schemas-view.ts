import { definitionSchema } from "../../json-form/form.js";
import type { Builtin } from "../../json-form/scalars.js";
import { stemOf, typesOf } from "../../model/declarations.js";
import type { SchemaFile, TypeDeclaration } from "../../model/model.js";
import { type ImportExt, outputPath, schemaName } from "../names.js";
import { type ImportView, Scope } from "../scope.js";
import { builderOf, staticTypeOf } from "./typebox.js";

interface TypeView {
  readonly doc: string | undefined;
  readonly name: string;
  readonly jsonName: string;
  readonly jsonType: string;
  readonly builder: string;
  /** Set on a type that refers to others through `$defs`. */
  readonly id: string | undefined;
  readonly refers: boolean;
}

export interface SchemasView {
  readonly source: string;
  readonly imports: readonly ImportView[];
  readonly builtins: readonly { readonly name: string; readonly builder: string }[];
  readonly types: readonly TypeView[];
}

/** A plain schema holds a copy of every type that it mentions, and so on down. This bounds their number. */
const MOST_COPIES = 100;

const mentions = new WeakMap<TypeDeclaration, TypeDeclaration[]>();
const plainness = new WeakMap<TypeDeclaration, boolean>();

export function schemasView(file: SchemaFile, importExt: ImportExt): SchemasView {
  const declarations = inOrderOfUse(file);
  const scope = new Scope(
    outputPath(file, "schemas"),
    importExt,
    declarations.flatMap((each) => [schemaName(each), jsonName(each)]),
  );
  const builtins = new Set<Builtin>();
  const local = (to: TypeDeclaration, name: string, use: "type" | "value"): string =>
    to.file === file ? name : scope.import(scope.specifierOf(to.file, "schemas"), name, use);

  const types = declarations.map((declaration): TypeView => {
    const code = definitionSchema(declaration, (to) => {
      if (to.kind === "builtin") builtins.add(to);
      const name = to.kind === "builtin" ? to.name : local(to, schemaName(to), "value");
      return { $ref: to.kind === "builtin" || isPlain(to) ? name : `ref(${name})` };
    });
    const type = definitionSchema(declaration, (to) =>
      to.kind === "builtin" ? to.schema : { $ref: local(to, jsonName(to), "type") },
    );
    const id = isPlain(declaration) ? undefined : idOf(declaration);
    scope.import("petrel-rpc/typebox", "TUnsafe", "type");
    if (id !== undefined) scope.import("petrel-rpc/typebox", "linked", "value");
    const builder = builderOf(code, "  ");
    if (id === undefined || builder.startsWith("Type.")) scope.import("petrel-rpc/typebox", "Type", "value");
    return {
      doc: declaration.doc,
      name: schemaName(declaration),
      jsonName: jsonName(declaration),
      jsonType: staticTypeOf(type),
      builder,
      id,
      refers: !mentionedBy(declaration).every(isPlain),
    };
  });
  return {
    source: file.path,
    imports: scope.imports(),
    builtins: Array.from(builtins, ({ name, schema }) => ({ name, builder: builderOf(schema) })),
    types,
  };
}

function jsonName({ name }: TypeDeclaration): string {
  return `${name}Json`;
}

/** Unique in a schema, and a relative address that resolves to itself. */
function idOf({ file, name }: TypeDeclaration): string {
  const escaped = stemOf(file).replace(/[^\w/-]/g, (character) => `~${character.charCodeAt(0).toString(16)}~`);
  return `${escaped.replaceAll("/", ".")}.${name}`;
}

/** As written, except that a plain schema comes after those that it is built from. */
function inOrderOfUse(file: SchemaFile): TypeDeclaration[] {
  const placed = new Set<TypeDeclaration>();
  const place = (declaration: TypeDeclaration): void => {
    if (declaration.file !== file || placed.has(declaration)) return;
    if (isPlain(declaration)) mentionedBy(declaration).forEach(place);
    placed.add(declaration);
  };
  typesOf(file).forEach(place);
  return [...placed];
}

/** Recursion needs no test of its own, since it makes copies without end. */
function isPlain(root: TypeDeclaration): boolean {
  let plain = plainness.get(root);
  if (plain === undefined) {
    const copies = [root];
    plain = true;
    for (const copy of copies) {
      const more = mentionedBy(copy);
      plain = copies.length + more.length <= MOST_COPIES;
      if (!plain) break;
      copies.push(...more);
    }
    plainness.set(root, plain);
  }
  return plain;
}

function mentionedBy(declaration: TypeDeclaration): TypeDeclaration[] {
  const found = mentions.get(declaration) ?? [];
  if (!mentions.has(declaration)) {
    definitionSchema(declaration, (to) => {
      if (to.kind !== "builtin") found.push(to);
      return {};
    });
    mentions.set(declaration, found);
  }
  return found;
}
