import { servicesOf } from "../model/declarations.js";
import { type Finding, hasErrors } from "../model/finding.js";
import type { Declaration, MessageDeclaration, Schema, SchemaFile, Type } from "../model/model.js";
import { References } from "../model/references.js";
import type { Reporter } from "../syntax/reporter.js";
import type { DeclarationNode, MessageBody, TopLevelNode } from "../syntax/tree.js";
import { checkAliases, type PendingAlias } from "./aliases.js";
import { type Annotated, readNamed } from "./annotations.js";
import { checkEnum, checkMessage } from "./bodies.js";
import { checkAnnotationType } from "./declared-annotations.js";
import type { Unit } from "./imports.js";
import { type Composite, findEndlessMessages } from "./recursion.js";
import { errorType, type Run, rangeOf, Scope } from "./scope.js";
import { checkPayload, checkService, findSharedAliases } from "./services.js";
import { checkStatus } from "./statuses.js";
import type { Suggester } from "./suggest.js";
import { checkUnion, defaultTag } from "./unions.js";

/**
 * Declarations refer to each other in any order, so each starts as a shell and is completed once all have names.
 * The steps run in this order, and each may look into what the earlier ones have completed.
 */
interface Work {
  /** Every declaration's annotations, and enums. */
  readonly heads: (() => void)[];
  readonly aliases: PendingAlias[];
  /** Messages, statuses and annotations' types. */
  readonly bodies: (() => void)[];
  /** Unions and services. */
  readonly users: (() => void)[];
  readonly composites: Composite[];
}

export interface Checked {
  /** It is sound only if no error is found, here or in a unit's report. Its files are in the order of the units. */
  readonly schema: Schema;
  readonly findings: Finding[];
  readonly references: References;
  readonly scopes: ReadonlyMap<Unit, Scope>;
}

export function check(units: readonly Unit[], suggester: Suggester): Checked {
  const run: Run = { suggester, references: new References(), declaredIn: new Map() };
  const work: Work = { heads: [], aliases: [], bodies: [], users: [], composites: [] };
  const scopes = new Map<Unit, Scope>();

  const files = units.map((unit): SchemaFile => {
    const scope = new Scope(unit.report, unit.tree?.brokenNames, run);
    const statements = unit.tree?.statements ?? [];
    const declarations: Declaration[] = [];
    const protoPackage = readPackage(unit.report, statements);
    const file = { path: unit.path, packageName: unit.home?.name, protoPackage, declarations };
    for (const node of statements) {
      if (node.kind === "import" || node.kind === "package") continue;
      const declaration = declare(scope, file, node, work);
      declarations.push(declaration);
      scope.bind(node.name, declaration, false);
      if (!run.declaredIn.has(declaration.name)) run.declaredIn.set(declaration.name, file.path);
    }
    scopes.set(unit, scope);
    return file;
  });
  for (const [{ tree, imports }, scope] of scopes) {
    for (const node of tree?.statements ?? []) {
      if (node.kind !== "import") continue;
      const target = imports.get(node);
      scope.bindImport(node, target && scopes.get(target));
    }
  }

  for (const complete of work.heads) complete();
  checkAliases(work.aliases);
  for (const complete of [...work.bodies, ...work.users]) complete();
  for (const scope of scopes.values()) {
    if (!hasErrors(scope.report.findings)) scope.reportUnusedImports();
  }
  const schema = { files };
  const findings = [...findEndlessMessages(work.composites), ...findSharedAliases(servicesOf(schema))];
  return { schema, findings, references: run.references, scopes };
}

function readPackage(report: Reporter, statements: readonly TopLevelNode[]): SchemaFile["protoPackage"] {
  const [first, ...others] = statements.filter((node) => node.kind === "package");
  if (first === undefined) return undefined;
  for (const other of others) {
    report.duplicate("duplicate-package", rangeOf(other), rangeOf(first), "a file has one package", "remove one line");
  }
  return { name: first.parts.map(({ text }) => text).join("."), span: report.span(rangeOf(first)) };
}

function declare(scope: Scope, file: SchemaFile, node: DeclarationNode, work: Work): Declaration {
  const head = { name: node.name.text, span: scope.report.span(node.name), doc: node.doc, deprecated: undefined, file };
  const nothing = { members: [], reserved: { ranges: [], names: [] } };
  let annotated: Annotated;
  work.heads.push(() => {
    annotated = readNamed(scope, node, node.kind === "alias" ? "type" : node.kind);
  });
  const shell = <Shell extends Declaration>(
    declaration: Shell,
    step: "heads" | "bodies" | "users",
    rest: () => Partial<Shell>,
  ): Shell => {
    work[step].push(() => Object.assign(declaration, annotated.named, rest()));
    if (declaration.kind === "message" || declaration.kind === "union") work.composites.push(declaration);
    return declaration;
  };
  const message = (body: MessageBody, inline: boolean): MessageDeclaration =>
    shell<MessageDeclaration>({ kind: "message", ...head, ...nothing, inline }, "bodies", () =>
      checkMessage(scope, body),
    );

  switch (node.kind) {
    case "alias": {
      const declaration = { kind: "alias" as const, ...head, type: errorType, constraints: {}, brand: false };
      return shell(declaration, "heads", () => {
        work.aliases.push({ scope, node, annotations: annotated.annotations, declaration });
        return {};
      });
    }
    case "enum":
      return shell<Declaration>({ kind: "enum", ...head, ...nothing, jsonNumber: false }, "heads", () => ({
        ...checkEnum(scope, node),
        jsonNumber: annotated.annotations.jsonNumber !== undefined,
      }));
    case "message":
      return message(node.body, false);
    case "union":
      return shell<Declaration>({ kind: "union", ...head, ...nothing, tag: defaultTag }, "users", () =>
        checkUnion(scope, node, annotated.annotations),
      );
    case "annotation":
      return shell<Declaration>({ kind: "annotation", ...head, type: undefined }, "bodies", () => ({
        type: node.type && checkAnnotationType(scope, node.type),
      }));
    case "status": {
      const details: Type | undefined = node.body && { kind: "named", declaration: message(node.body, true) };
      const codes = { number: Number.NaN, jsonRpcCode: Number.NaN, grpcCode: undefined };
      return shell<Declaration>({ kind: "status", ...head, ...codes, details }, "bodies", () => ({
        ...checkStatus(scope, node, annotated.annotations),
        details: details ?? checkPayload(scope, node.type),
      }));
    }
    case "service":
      return shell<Declaration>(
        { kind: "service", ...head, wireName: head.name, methods: [], annotations: [] },
        "users",
        () => checkService(scope, node, annotated),
      );
  }
}
