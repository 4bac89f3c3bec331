import { type Finding, hasErrors } from "../model/finding.js";
import type { Declaration, MessageDeclaration, Schema, SchemaFile, Type } from "../model/model.js";
import type { DeclarationNode, MessageBody } from "../syntax/tree.js";
import { checkAliases, type PendingAlias } from "./aliases.js";
import { readNamed } from "./annotations.js";
import { checkEnum, checkMessage } from "./bodies.js";
import type { Unit } from "./imports.js";
import { findEndlessMessages } from "./recursion.js";
import { type Run, Scope, unresolved } from "./scope.js";
import { checkPayload, checkService, checkStatus } from "./services.js";
import type { Suggester } from "./suggest.js";

/** Declarations refer to each other in any order, so each starts as a shell and is completed once all have names. */
interface Work {
  readonly aliases: PendingAlias[];
  readonly messages: MessageDeclaration[];
  readonly completions: (() => void)[];
}

/** Builds the model. It is sound only if no error is found, here or in a unit's report. */
export function check(units: readonly Unit[], suggester: Suggester): { schema: Schema; findings: Finding[] } {
  const run: Run = { suggester, declaredIn: new Map() };
  const work: Work = { aliases: [], messages: [], completions: [] };
  const scopes = new Map<Unit, Scope>();

  const files = units.map((unit) => {
    const scope = new Scope(unit.report, unit.tree?.brokenNames, run);
    const declarations: Declaration[] = [];
    const file = { path: unit.path, packageName: unit.home?.name, declarations };
    for (const node of unit.tree?.statements ?? []) {
      if (node.kind === "import") continue;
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

  checkAliases(work.aliases);
  for (const complete of work.completions) complete();
  for (const scope of scopes.values()) {
    if (!hasErrors(scope.report.findings)) scope.reportUnusedImports();
  }
  return { schema: { files }, findings: findEndlessMessages(work.messages) };
}

function declare(scope: Scope, file: SchemaFile, node: DeclarationNode, work: Work): Declaration {
  const { named, annotations } = readNamed(scope, node, node.kind === "alias" ? "type" : node.kind);
  const head = { ...named, file };
  const shell = <Shell extends Declaration>(declaration: Shell, rest: () => Partial<Declaration>): Shell => {
    work.completions.push(() => Object.assign(declaration, rest()));
    return declaration;
  };
  const message = (body: MessageBody, inline: boolean): MessageDeclaration => {
    const empty = { members: [], reserved: { ranges: [], names: [] } };
    const declaration = shell<MessageDeclaration>({ kind: "message", ...head, ...empty, inline }, () =>
      checkMessage(scope, body),
    );
    work.messages.push(declaration);
    return declaration;
  };

  switch (node.kind) {
    case "alias": {
      const declaration = { kind: "alias" as const, ...head, type: unresolved, constraints: {} };
      work.aliases.push({ scope, node, annotations, declaration });
      return declaration;
    }
    case "enum":
      return { kind: "enum", ...head, ...checkEnum(scope, node) };
    case "message":
      return message(node.body, false);
    case "status": {
      const details: Type | undefined = node.body && { kind: "named", declaration: message(node.body, true) };
      return shell({ kind: "status", ...head, number: checkStatus(scope.report, node), details }, () => ({
        details: details ?? checkPayload(scope, node.type),
      }));
    }
    case "service":
      return shell({ kind: "service", ...head, wireName: head.name, methods: [] }, () =>
        checkService(scope, node, annotations),
      );
  }
}
