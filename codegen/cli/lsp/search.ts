// The requests that reach beyond one schema folder, since a package of a monorepo may import from another.
import { sep } from "node:path";
import {
  type Location,
  LSPErrorCodes,
  type PrepareRenameResult,
  ResponseError,
  type SymbolInformation,
  type TextEdit,
  type WorkspaceEdit,
} from "vscode-languageserver";
import type { Compiled, CompiledFile } from "../../compile.js";
import { breaksSince, partialSchema } from "../../editor/breaks.js";
import { matches } from "../../editor/choices.js";
import { applyEdits, type Edit } from "../../editor/edits.js";
import type { Place } from "../../editor/nodes.js";
import { kindOf } from "../../editor/outline.js";
import { toRange } from "../../editor/positions.js";
import { isLocalName, nameMeant, rename, renameLocally, spellName, textOf, unparsedUse } from "../../editor/rename.js";
import { declaredAt, type SchemaSymbol, symbolAt, symbolsOf, usesOf } from "../../editor/symbols.js";
import type { Finding, Span } from "../../model/finding.js";
import { positionAt } from "../../model/position.js";
import { allFindings } from "../load-schema.js";
import type { Document } from "./documents.js";
import type { Project } from "./project.js";
import type { Workspace } from "./workspace.js";

export interface Request extends Place {
  readonly document: Document;
  readonly project: Project;
}

interface Search {
  readonly workspace: Workspace;
  warn(message: string): void;
}

/** One symbol, as one project sees it. */
interface Sighting {
  readonly project: Project;
  readonly compiled: Compiled;
  readonly home: CompiledFile;
  readonly symbol: SchemaSymbol;
}

const mostSymbols = 500;

function allProjects({ workspace, warn }: Search): Project[] {
  const { projects, isWhole } = workspace.search();
  if (!isWhole) warn("The workspace has too many files to search them all, so some schemas may be left out.");
  return projects;
}

function sightings(search: Search, { project: asking }: Request, { item }: SchemaSymbol): Sighting[] {
  const path = asking.realPathOf(item.span.source);
  const projects = allProjects(search);
  // A linked package may lie outside the editor's folders.
  const isOwned = projects.some((project) => project.fileAt(path) && !project.fileAt(path)?.model.packageName);
  if (!isOwned && !isInstalled(path)) projects.push(search.workspace.projectHolding(path));
  return projects.flatMap((project) => {
    const home = project.fileAt(path);
    const symbol = home && declaredAt(home, item.span.start);
    return home && symbol?.item.name === item.name
      ? { project, compiled: project.analysis.compiled, home, symbol }
      : [];
  });
}

function isInstalled(realPath: string): boolean {
  return realPath.split(sep).includes("node_modules");
}

/** Keeps one of the items that several projects have found at one place. */
function distinct<Item extends { project: Project; span: Span; text?: string }>(items: readonly Item[]): Item[] {
  const keyOf = ({ project, span, text }: Item): string =>
    JSON.stringify([span.start, span.end, project.realPathOf(span.source), text]);
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}

export function findReferences(search: Search, request: Request, includeDeclaration = false): Location[] {
  const found = symbolAt(request);
  const places = (found ? sightings(search, request, found.symbol) : []).flatMap(({ project, compiled, symbol }) =>
    [...(includeDeclaration ? [symbol.item.span] : []), ...usesOf(compiled, symbol)].map((span) => ({ project, span })),
  );
  return distinct(places).map(({ project, span }) => project.locate(span));
}

export function findSymbols(search: Search, query: string): SymbolInformation[] {
  const found = allProjects(search).flatMap((project) =>
    project.analysis.compiled.files
      .flatMap(({ model }) => model.declarations.flatMap(symbolsOf))
      .filter(({ kind, item }) => (query === "" ? kind === "declaration" : matches(query, item.name)))
      .map((symbol) => ({ project, symbol, span: symbol.item.span })),
  );
  const rankOf = ({ symbol: { kind, item } }: (typeof found)[number]): number =>
    (item.name.toLowerCase().includes(query.toLowerCase()) ? 0 : 2000) +
    (kind === "declaration" ? 0 : 1000) +
    item.name.length;
  return distinct(found)
    .map((one) => ({ ...one, rank: rankOf(one) }))
    .sort((one, other) => one.rank - other.rank)
    .slice(0, mostSymbols)
    .map(({ project, symbol, span }) => ({
      name: symbol.item.name,
      kind: kindOf(symbol),
      location: project.locate(span),
      ...(symbol.kind !== "declaration" && { containerName: symbol.owner.name }),
    }));
}

function refusal(message: string): ResponseError {
  return new ResponseError(LSPErrorCodes.RequestFailed, message);
}

function placeOf({ source, start }: Span): string {
  return `${source.displayPath}:${positionAt(source, start).line}`;
}

function renamable(request: Request): ReturnType<typeof symbolAt> {
  const found = symbolAt(request);
  if (found === undefined) return undefined;
  const declared = isLocalName(found.symbol, found.span) ? found.span : found.symbol.item.span;
  if (!isInstalled(request.project.realPathOf(declared.source))) return found;
  throw refusal(
    `${found.symbol.item.name} belongs to an installed package. To call it something else here, import it with \`as\`.`,
  );
}

export function prepareRename(request: Request): PrepareRenameResult | undefined {
  const { symbol, span } = renamable(request) ?? {};
  return (
    symbol && span && { range: toRange(span), placeholder: isLocalName(symbol, span) ? textOf(span) : symbol.item.name }
  );
}

/** Refuses a rename that would bring an error, and warns of one that no annotation can hide from peers. */
export function renameEverywhere(search: Search, request: Request, typed: string): WorkspaceEdit | undefined {
  const { symbol, span } = renamable(request) ?? {};
  if (symbol === undefined || span === undefined) return undefined;
  const name = nameMeant(symbol, typed);
  const isLocal = isLocalName(symbol, span);
  if (name === (isLocal ? textOf(span) : symbol.item.name)) return { changes: {} };
  if (spellName(symbol, name) === undefined) {
    throw refusal(
      `${JSON.stringify(name)} is not a valid name: use ASCII letters, digits and _, and start with no digit.`,
    );
  }
  const plans = isLocal
    ? [{ ...request, symbol, edits: renameLocally(request.compiled, symbol, span, name) }]
    : sightings(search, request, symbol).map((one) => ({
        ...one,
        edits: rename(one.compiled, one.home, one.symbol, name),
      }));

  const breaks = plans.flatMap((plan) => {
    const missed = unparsedUse(plan.compiled, plan.symbol);
    if (missed) throw refusal(`Mend the syntax error at ${placeOf(missed)} first: the name is used there.`);
    return tryOut(plan.project, plan.compiled, plan.edits);
  });
  if (breaks[0]) search.warn(`This rename changes the wire: ${breaks[0].message}.`);

  const changes: Record<string, TextEdit[]> = {};
  for (const { project, ...edit } of distinct(
    plans.flatMap(({ project, edits }) => edits.map((one) => ({ project, ...one }))),
  )) {
    if (isInstalled(project.realPathOf(edit.span.source))) continue;
    const uri = project.uriOf(edit.span.source);
    changes[uri] ??= [];
    changes[uri].push(project.toTextEdit(edit));
  }
  return { changes };
}

/** Throws if the edits would bring a new error, and otherwise gives what they would break. */
function tryOut(project: Project, before: Compiled, edits: readonly Edit[]): Finding[] {
  const texts = [...new Set(edits.map(({ span }) => span.source))].map((source) => {
    const own = edits.filter(({ span }) => span.source === source);
    return [project.realPathOf(source), applyEdits(source.text, own)] as const;
  });
  const after = project.tryOut(new Map(texts));
  const isError = ({ severity }: Finding): boolean => severity === "error";
  const known = allFindings(before)
    .filter(isError)
    .map(({ rule }) => rule);
  for (const { rule, message, span } of allFindings(after).filter(isError)) {
    if (!known.includes(rule)) throw refusal(`After this rename, ${message} (${placeOf(span)}).`);
    known.splice(known.indexOf(rule), 1);
  }
  return breaksSince(partialSchema(before), after).filter((one) => isError(one) || one.rule === "proto-name-changed");
}
