// Breaking changes of a schema that may be half typed.
import { type BreakingFinding, findBreaks } from "../breaking/breaking.js";
import type { Compiled, CompiledFile } from "../compile.js";
import { mentionedBy } from "../model/declarations.js";
import type { Declaration, Schema } from "../model/model.js";
import { isScalarName } from "../model/scalars.js";
import { wordRoles } from "./colors.js";
import { importsOf } from "./imports.js";
import { fileWith, nodesAt } from "./nodes.js";

export function partialSchema({ files }: Compiled): Schema {
  return { files: files.map(({ model }) => model) };
}

/**
 * What `breaking` reports. While there are errors, what does not parse would pass for removed, so only the breaks
 * within sound declarations are given.
 */
export function breaksSince(before: Schema, compiled: Compiled): BreakingFinding[] {
  const breaks = findBreaks({ before, after: partialSchema(compiled) }, false);
  if (compiled.schema || breaks.length === 0) return breaks;
  const unsound = unsoundDeclarations(compiled);
  return breaks.filter(({ span }) => {
    const file = fileWith(compiled, span.source);
    const declaration = file && declarationAround(file, span.start);
    return declaration !== undefined && !unsound.has(declaration);
  });
}

function declarationAround(file: CompiledFile, offset: number): Declaration | undefined {
  const [node] = nodesAt(file, offset);
  return node && "name" in node
    ? file.model.declarations.find(({ span }) => span.start === node.name.start)
    : undefined;
}

function unsoundDeclarations(compiled: Compiled): Set<Declaration | undefined> {
  const unsound = new Set<Declaration | undefined>();
  for (const { severity, span } of compiled.findings) {
    const file = severity === "error" ? fileWith(compiled, span.source) : undefined;
    if (file) unsound.add(declarationAround(file, span.start));
  }
  // A use of a name whose declaration or import is broken has no error of its own.
  for (const file of compiled.files) {
    const imported = importsOf(file).flatMap(({ names }) => names.map(({ local }) => local.text));
    const names = file.names();
    const lost = new Set([...imported, ...(file.tree?.brokenNames ?? [])].filter((name) => !names.has(name)));
    for (const [{ text, start }, role] of file.tree && lost.size > 0 ? wordRoles(file.tree) : []) {
      if (role === "type" && lost.has(text) && !isScalarName(text)) unsound.add(declarationAround(file, start));
    }
  }
  // A change to an alias is reported where it is used, and so is one to a whole request or response.
  const declarations = compiled.files.flatMap(({ model }) => model.declarations);
  for (let size = -1; size !== unsound.size; ) {
    size = unsound.size;
    for (const declaration of declarations) {
      const leansOn = (used: Declaration): boolean =>
        unsound.has(used) && (used.kind === "alias" || declaration.kind === "service");
      if (mentionedBy(declaration).some(leansOn)) unsound.add(declaration);
    }
  }
  return unsound;
}
