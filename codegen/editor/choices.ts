// What completion offers, before it is fitted to the cursor and the editor.
import { type CompletionItem, CompletionItemKind, CompletionItemTag } from "vscode-languageserver";
import type { Declaration, Named } from "../model/model.js";
import type { Edit } from "./edits.js";
import { addImport, importableInto } from "./imports.js";
import type { Place } from "./nodes.js";

export interface Choice extends CompletionItem {
  /** What is inserted, if that is not the label. */
  readonly text?: string;
  /** The same, for an editor that takes snippets. */
  readonly snippet?: string;
  /** From 0 to 4. A lower one is listed earlier. */
  readonly rank?: number;
  /** Worked out only for the choices that are sent. */
  readonly alsoEdit?: () => Edit;
}

const kinds: Readonly<Record<Declaration["kind"], CompletionItemKind>> = {
  alias: CompletionItemKind.TypeParameter,
  enum: CompletionItemKind.Enum,
  message: CompletionItemKind.Struct,
  union: CompletionItemKind.Struct,
  status: CompletionItemKind.Event,
  service: CompletionItemKind.Interface,
  annotation: CompletionItemKind.Function,
};

function keywordOf({ kind }: Pick<Declaration, "kind">): string {
  return kind === "alias" ? "type" : kind;
}

export function keywords(...labels: string[]): Choice[] {
  return labels.map((label) => ({ label, kind: CompletionItemKind.Keyword }));
}

export function docsOf({ doc, deprecated }: Named): Pick<Choice, "documentation" | "tags"> {
  return {
    ...(doc !== undefined && { documentation: { kind: "markdown", value: doc } }),
    ...(deprecated !== undefined && { tags: [CompletionItemTag.Deprecated] }),
  };
}

export function declarationChoice(label: string, declaration: Declaration): Choice {
  return { label, kind: kinds[declaration.kind], detail: keywordOf(declaration), ...docsOf(declaration) };
}

/** The declarations that a file has names for, and then those that it could import. */
export function declarationChoices(
  { compiled, file }: Place,
  fits: (declaration: Declaration) => boolean,
  choiceOf: (label: string, declaration: Declaration) => Choice = declarationChoice,
): Choice[] {
  const names = file.names();
  const bound = new Set(names.values());
  const near = [...names].flatMap(([name, declaration]) => (fits(declaration) ? choiceOf(name, declaration) : []));
  const far = importableInto(compiled, file).flatMap((from) =>
    from.file.model.declarations
      .filter((declaration) => !names.has(declaration.name) && !bound.has(declaration) && fits(declaration))
      .map((declaration) => ({
        ...choiceOf(declaration.name, declaration),
        detail: `import from "${from.specifier}"`,
        labelDetails: { description: from.specifier },
        rank: 2,
        alsoEdit: () => addImport(file, declaration, from),
      })),
  );
  return [...near, ...far];
}

/** Whether a name holds the letters of a query, in order and in any case. */
export function matches(query: string, name: string): boolean {
  const text = name.toLowerCase();
  let from = 0;
  for (const letter of query.toLowerCase()) {
    from = text.indexOf(letter, from) + 1;
    if (from === 0) return false;
  }
  return true;
}
