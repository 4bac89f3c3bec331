import {
  type CompletionItem,
  CompletionItemKind,
  type CompletionList,
  InsertTextFormat,
  type TextEdit,
} from "vscode-languageserver";
import { fitsAnnotation } from "../check/declared-annotations.js";
import { isType } from "../model/declarations.js";
import type { ScalarName, Type } from "../model/model.js";
import { isIntegerName, scalars } from "../model/scalars.js";
import { resolveType } from "../model/types.js";
import { annotationChoices, argumentChoices } from "./annotation-choices.js";
import { type Choice, declarationChoice, declarationChoices, keywords, matches } from "./choices.js";
import { type Container, type Context, contextAt } from "./context.js";
import type { Edit } from "./edits.js";
import { importableInto, importsOf } from "./imports.js";
import { nodesAt, type Place, spanIn } from "./nodes.js";
import { freeNumber } from "./numbers.js";
import { toRange } from "./positions.js";

export interface CompletionHost {
  readonly takesSnippets: boolean;
  /** The import paths that lead into installed packages. */
  packageSpecifiers(): readonly string[];
  toEdit(edit: Edit): TextEdit;
}

/** A longer list is cut, and asked for again as more is typed. */
const mostItems = 200;

// biome-ignore-start lint/suspicious/noTemplateCurlyInString: these are the protocol's snippets
const block = (keyword: string, name = "Name"): string => `${keyword} \${1:${name}} {\n\t$0\n}`;
const starters: Readonly<Record<Container, Readonly<Record<string, string>>>> = {
  file: {
    message: block("message"),
    service: block("service"),
    enum: "enum ${1:Name} {\n\tunknown = 0 @fallback\n\t$0\n}",
    union: block("union"),
    type: "type ${1:Name} = $0",
    status: "status ${1:Name} = ${2:4001}",
    annotation: "annotation ${1:name}",
    import: 'import { $2 } from "$1"',
    package: "package $0",
  },
  import: {},
  message: { oneof: block("oneof", "name"), reserved: "reserved $0" },
  oneof: {},
  enum: { reserved: "reserved $0" },
  union: { reserved: "reserved $0" },
  service: { rpc: "rpc ${1:name}($2): $0", notify: "notify ${1:name}($0)" },
};
// biome-ignore-end lint/suspicious/noTemplateCurlyInString: these are the protocol's snippets

export function complete(place: Place, host: CompletionHost): CompletionList {
  const context = contextAt(place);
  if (context === undefined) return { isIncomplete: false, items: [] };
  const { typed } = context;
  const rankOf = ({ label, rank = 0 }: Choice): number =>
    rank + (label.toLowerCase().startsWith(typed.toLowerCase()) ? 0 : 5);
  const all = choicesFor(place, context, host);
  const isIncomplete = all.length > mostItems;
  const kept = isIncomplete
    ? all.filter(({ label }) => matches(typed, label)).sort((one, other) => rankOf(one) - rankOf(other))
    : all;
  const range = toRange(spanIn(place.file, context.range));
  const items = kept.slice(0, mostItems).map(({ snippet, text, rank = 0, alsoEdit, ...item }): CompletionItem => {
    const isSnippet = host.takesSnippets && snippet !== undefined;
    return {
      ...item,
      sortText: `${rank}${item.label}`,
      textEdit: { range, newText: isSnippet ? snippet : (text ?? item.label) },
      ...(isSnippet && { insertTextFormat: InsertTextFormat.Snippet }),
      ...(alsoEdit && { additionalTextEdits: [host.toEdit(alsoEdit())] }),
    };
  });
  return { isIncomplete, items };
}

function choicesFor(place: Place, context: Context, host: CompletionHost): Choice[] {
  const { container, statement, brackets, inString } = context;
  const [first, previous] = [statement[0]?.text, statement.at(-1)?.text];
  const annotationAt = statement.findLastIndex(({ text }) => text === "@");
  if (annotationAt !== -1 && brackets[0] && brackets[0] === statement[annotationAt + 2]) {
    return argumentChoices(place, context, statement[annotationAt + 1]?.text ?? "");
  }
  if (container === "file" && first === "import") {
    if (previous === "from") return pathChoices(place, inString, host);
    return previous === "}" ? keywords("from") : [];
  }
  if (inString) return [];
  if (container === "import")
    return previous === undefined ? importChoices(place, context) : statement.length === 1 ? keywords("as") : [];
  if (previous === undefined) {
    return Object.entries(starters[container]).map(([label, snippet]) => ({
      label,
      snippet,
      kind: CompletionItemKind.Keyword,
    }));
  }
  if (previous === "@") return annotationChoices(place, context);
  if (previous === "|") return keywords("null");
  if (container === "service" || (container === "file" && first === "service")) return serviceChoices(place, context);
  if (previous === "=" && container !== "file") return numberChoices(place, context);
  const startsType = previous === ":" || (previous === "=" && first === "type") || isInsideType(context);
  return startsType && container !== "enum" ? typeChoices(place, context) : [];
}

function isInsideType({ statement, brackets }: Context): boolean {
  const previous = statement.at(-1)?.text;
  return previous === "(" || previous === "<" || (previous === "," && brackets.at(-1)?.text === "<");
}

function serviceChoices(place: Place, context: Context): Choice[] {
  const { container, statement, brackets } = context;
  const previous = statement.at(-1)?.text;
  const throwsAt = statement.findIndex(({ text }, index) => index > 1 && text === "throws");
  if (throwsAt !== -1) {
    if (previous !== "throws" && previous !== ",") return [];
    const listed = new Set(statement.slice(throwsAt).map(({ text }) => text));
    return declarationChoices(place, ({ kind }) => kind === "status").filter(({ label }) => !listed.has(label));
  }
  const isCall = statement[0]?.text !== "notify";
  if (container === "service" && (previous === ":" || (previous === "(" && statement.length === 3))) {
    return [...(isCall ? keywords("stream") : []), ...typeChoices(place, context)];
  }
  if ((previous === "stream" && statement.length > 2) || isInsideType(context)) return typeChoices(place, context);
  const hasSignature = statement.length >= (container === "service" ? 4 : 2) && brackets.length === 0;
  return hasSignature && isCall ? keywords("throws") : [];
}

function typeChoices(place: Place, { container, statement }: Context): Choice[] {
  const isKey = statement.at(-1)?.text === "<";
  const isAnnotation = container === "file" && statement[0]?.text === "annotation";
  const fits = (written: Type): boolean => {
    const { type } = resolveType(written);
    if (isKey) return type.kind === "scalar" && (type.name === "string" || isIntegerName(type.name));
    if (isAnnotation) return fitsAnnotation(type.kind === "list" ? resolveType(type.item).type : type);
    return container !== "union" || type.kind === "message";
  };
  const declared = declarationChoices(
    place,
    (declaration) => isType(declaration) && fits({ kind: "named", declaration }),
  );
  if (container === "union") return declared;
  const kind = CompletionItemKind.TypeParameter;
  const builtIn = Object.entries(scalars)
    .filter(([name]) => fits({ kind: "scalar", name: name as ScalarName }))
    .map(([label, { doc, typescript }]) => ({ label, kind, detail: typescript, documentation: doc, rank: 1 }));
  // biome-ignore lint/suspicious/noTemplateCurlyInString: a snippet
  const map = isKey || isAnnotation ? [] : [{ label: "map", kind, snippet: "map<${1:string}, $2>", rank: 1 }];
  return [...declared, ...builtIn, ...map];
}

function numberChoices({ file, offset }: Place, { head }: Context): Choice[] {
  const [owner] = head ? nodesAt(file, head.start) : [];
  const number = owner && freeNumber(file, owner, offset);
  if (number === undefined) return [];
  return [{ label: String(number), kind: CompletionItemKind.Value, detail: "the next free number", preselect: true }];
}

function pathChoices({ compiled, file }: Place, inString: boolean, host: CompletionHost): Choice[] {
  const known = importableInto(compiled, file).map(({ specifier }) => specifier);
  return [...new Set([...known, ...host.packageSpecifiers()])].map((label) => ({
    label,
    kind: CompletionItemKind.File,
    text: inString ? JSON.stringify(label).slice(1, -1) : JSON.stringify(label),
    rank: label.startsWith(".") ? 0 : 1,
  }));
}

/** The names of the file whose path follows the braces. */
function importChoices({ compiled, file }: Place, { head }: Context): Choice[] {
  const rest = file.tree?.tokens.slice(head?.index) ?? [];
  const close = rest.findIndex(({ text }) => text === "}");
  const specifier = rest[close + 1]?.text === "from" ? rest[close + 2]?.value : undefined;
  const node = importsOf(file).find(({ from }) => from.value === specifier);
  const path = node && file.importedPath(node);
  const target =
    compiled.files.find(({ model }) => model.path === path) ??
    importableInto(compiled, file).find((one) => one.specifier === specifier)?.file;
  const names = file.names();
  return (target?.model.declarations ?? [])
    .filter(({ kind, name }) => kind !== "service" && !names.has(name))
    .map((declaration) => declarationChoice(declaration.name, declaration));
}
