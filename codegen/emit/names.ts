import { posix } from "node:path";
import { stemOf } from "../model/declarations.js";
import type { Finding } from "../model/finding.js";
import type {
  Declaration,
  Field,
  MessageDeclaration,
  Method,
  Oneof,
  Schema,
  SchemaFile,
  ServiceDeclaration,
} from "../model/model.js";
import { literal } from "../render/text.js";

export type ImportExt = "js" | "ts" | "none";

/** Which of a schema file's outputs: the one that people import, its codecs, or its TypeBox schemas. */
export type Output = (typeof outputs)[number];

export const outputs = ["main", "codec", "schemas"] as const;

const objectMembers = new Set(
  `__defineGetter__ __defineSetter__ __lookupGetter__ __lookupSetter__ __proto__ constructor hasOwnProperty
  isPrototypeOf propertyIsEnumerable toLocaleString toString valueOf`.split(/\s+/),
);

/**
 * Words that cannot name both a type and a value in a module. An export called `then` would be run by `await import()`,
 * and `globalThis` is how generated code reaches a global whose name the schema has taken.
 */
const unusable = new Set(
  `abstract any arguments as asserts await bigint boolean break case catch class const continue debugger default delete
  do else enum eval export exports extends false finally for function globalThis if implements import in infer
  instanceof interface intrinsic keyof let never new null number object package private protected public readonly
  require return static string super switch symbol then this throw true try type typeof undefined unique unknown var
  void while with yield __esModule __proto__`.split(/\s+/),
);

/** The name that a declaration is exported under. No name in a schema holds a `$`, so adding one cannot clash. */
export function declarationName({ name }: Pick<Declaration, "name">): string {
  return unusable.has(name) ? `${name}$` : name;
}

/**
 * What a compiler's output leans on when it makes CommonJS or lowers syntax, what Node and Jest pass to such a module,
 * and what our own code needs as a value. A module may export these names, but must not declare them.
 */
export const shadowedNames: ReadonlySet<string> = new Set(
  `Object Reflect Symbol TypeError WeakMap WeakSet jest module __classPrivateFieldGet __classPrivateFieldSet
  __createBinding __dirname __filename __importStar __setModuleDefault`.split(/\s+/),
);

/** The name of a declaration within its own file. */
export function localName(declaration: Pick<Declaration, "name">): string {
  return shadowedNames.has(declaration.name) ? `${declaration.name}$` : declarationName(declaration);
}

/** The type that senders give, for a declaration that reaches a default. */
export function inputName({ name }: Pick<Declaration, "name">): string {
  return `${name}$Input`;
}

/** Tells a brand or an annotation from one of the same name in another file. */
export function qualifiedName({ file, name }: Declaration): string {
  return `${stemOf(file)}.${name}`;
}

/** The export of `*.codec.ts` that checks and brands a value. */
export function brandName({ name }: Pick<Declaration, "name">): string {
  return `brand$${name}`;
}

/** The property that holds a field or a oneof. A oneof's `case` is its field's own name. */
export function propertyName({ name }: Field | Oneof): string {
  return objectMembers.has(name) ? `${name}$` : name;
}

/** The name of a method on clients and handlers. */
export function methodName({ name }: Method): string {
  return name === "then" || name === "constructor" || name === "__proto__" ? `${name}$` : name;
}

export function handlersName({ name }: ServiceDeclaration): string {
  return `${name}Handlers`;
}

export function clientName({ name }: ServiceDeclaration): string {
  return `${name}Client`;
}

/** The export of `*.schemas.ts` for a type, or for a status's details. That file holds no other kind of name. */
export function schemaName({ name }: Pick<Declaration, "name">): string {
  return `${name}Schema`;
}

/** The export of `*.codec.ts` for a message or a union, or for a status's details. */
export function codecName({ name }: Pick<MessageDeclaration, "name">): string {
  return `${name}Codec`;
}

/** The export of `*.codec.ts` that describes a type or a service, for reflection. */
export function descriptionName({ name }: Pick<Declaration, "name">): string {
  return `description$${name}`;
}

/** The export of `*.codec.ts` that has the shape of a type or a service in protobuf. */
export function protoName({ name }: Pick<Declaration, "name">): string {
  return `proto$${name}`;
}

/** Every name that a declaration puts in its main file. */
export function exportedNames(declaration: Declaration): string[] {
  const own = declarationName(declaration);
  return declaration.kind === "service" ? [own, handlersName(declaration), clientName(declaration)] : [own];
}

/** Relative to the output folder, with forward slashes. */
export function outputPath(file: Pick<SchemaFile, "path">, output: Output): string {
  return file.path.replace(/\.rpc$/, endingOf(output));
}

/** The reverse of `outputPath`, for a path that has the output's ending. */
export function sourcePath(path: string, output: Output): string | undefined {
  const ending = endingOf(output);
  return path.endsWith(ending) ? `${path.slice(0, -ending.length)}.rpc` : undefined;
}

function endingOf(output: Output): string {
  return output === "main" ? ".ts" : `.${output}.ts`;
}

/** How the module at one path imports the `.ts` file at another. */
export function importSpecifier(from: string, to: string, importExt: ImportExt): string {
  const relative = posix.relative(posix.dirname(`/${from}`), `/${to}`);
  const ending = importExt === "none" ? "" : `.${importExt}`;
  return `${relative.startsWith("../") ? "" : "./"}${relative.replace(/\.ts$/, ending)}`;
}

/** The clashes that no suffix may settle, because either side is a name or a path that users import. */
export function nameFindings(schema: Schema): Finding[] {
  return [...schema.files.flatMap(exportClashes), ...pathClashes(schema)];
}

function exportClashes(file: SchemaFile): Finding[] {
  const declared = new Map(file.declarations.map((declaration) => [declarationName(declaration), declaration]));
  return file.declarations.flatMap((service) =>
    exportedNames(service)
      .slice(1)
      .flatMap((name): Finding[] => {
        const other = declared.get(name);
        if (other === undefined) return [];
        return [
          {
            severity: "error",
            rule: "name-clash",
            message: `\`${name}\` is also a name that is generated for the service \`${service.name}\``,
            span: other.span,
            hint: "rename one of them, or move one to another file",
            related: [{ message: `this service generates \`${name}\``, span: service.span }],
          },
        ];
      }),
  );
}

function pathClashes(schema: Schema): Finding[] {
  const findings: Finding[] = [];
  const owners = new Map<string, SchemaFile>();
  for (const file of schema.files) {
    const span = file.declarations[0]?.span;
    const report = (message: string, other?: SchemaFile): void => {
      const otherSpan = other?.declarations[0]?.span;
      const related = span && otherSpan ? [{ message: "the other file", span: otherSpan }] : [];
      const place = span ?? otherSpan ?? { source: { displayPath: file.path, text: "" }, start: 0, end: 0 };
      findings.push({ severity: "error", rule: "file-clash", message, span: place, hint: "rename the file", related });
    };
    if (/\.d(\.[^./]+)?\.rpc$/.test(file.path))
      report(`TypeScript would take the output of ${file.path} for a declaration file`);
    // Node reads an import's path as a URL and TypeScript does not, so no spelling of these suits both.
    const unfit = /[#%?\\\p{Cc}]/u.exec(file.path)?.[0];
    if (unfit) report(`the output of ${file.path} could not be imported, because of ${literal(unfit)} in its path`);
    for (const output of outputs) {
      const path = outputPath(file, output);
      // Some file systems ignore case.
      const other = owners.get(path.toLowerCase());
      owners.set(path.toLowerCase(), file);
      if (other === undefined) continue;
      report(`${file.path} and ${other.path} would both generate ${path}`, other);
      break;
    }
  }
  return findings;
}
