import { type Node, Project, type SourceFile, SyntaxKind, ts } from "ts-morph";
import { declarationName, handlersName, methodName } from "../emit/names.js";
import { type Finding, hasErrors, type Source } from "../model/finding.js";
import type { ServiceDeclaration } from "../model/model.js";
import { template } from "../render/template.js";
import {
  findHolders,
  findMention,
  isClass,
  isTypedInPlace,
  mayBeHandler,
  membersOf,
  nameOf,
  otherTypesOf,
  parameterPropertiesOf,
  sourcesOf,
} from "./handlers.js";
import { importsInto, insert, membersInto } from "./insertions.js";
import { type HandlerView, handlerView, importKey, type StubPaths, StubScope } from "./view.js";

export interface Stubbed {
  /** The old text with insertions only. */
  readonly text: string;
  readonly added: readonly string[];
  /** With an error among them, the text is unchanged. */
  readonly findings: readonly Finding[];
}

const renderHandler = template<HandlerView>(new URL("./handler.ts.hbs", import.meta.url));
const renderHolder = template<{ name: string; type: string }>(new URL("./holder.ts.hbs", import.meta.url));

/**
 * Adds a service's missing handlers to a file, which may be empty. ts-morph finds the places, but does not make the
 * edits, since it would reprint what is around them. `tsConfigFilePath` lets it follow path aliases.
 */
export function stub(
  service: ServiceDeclaration,
  source: Source,
  paths: StubPaths,
  tsConfigFilePath?: string,
): Stubbed {
  const project = projectOf(tsConfigFilePath);
  const file = project.createSourceFile(paths.file, source.text, { overwrite: true });
  const findings: Finding[] = project
    .getProgram()
    .getSyntacticDiagnostics(file)
    .map(({ compilerObject: { start, length, messageText } }) => ({
      severity: "error",
      rule: "syntax",
      message: ts.flattenDiagnosticMessageText(messageText, " "),
      span: { source, start, end: start + length },
      hint: "mend the file first; it was left as it is",
    }));
  const report = (node: Node, finding: Omit<Finding, "span">): void => {
    findings.push({ ...finding, span: { source, start: node.getStart(), end: node.getEnd() } });
  };

  const names = { handlers: handlersName(service), service: declarationName(service) };
  const holders = findHolders(file, names);
  const mention = holders.length === 0 ? findMention(file, names) : undefined;
  if (mention) {
    const hint = `name the file that has them as an object of the type \`${names.handlers}\`, or a class that implements it`;
    report(mention, {
      severity: "error",
      rule: "handlers-not-found",
      message: `cannot find where the handlers of \`${service.name}\` are written`,
      hint,
    });
  }
  if (hasErrors(findings)) return { text: source.text, added: [], findings };

  const scope = scopeOf(file, paths);
  if (holders.length === 0) {
    const type = scope.import(scope.specifierOf(service.file, "main"), names.handlers, "type");
    const name = scope.claim(names.handlers.replace(/^[A-Z]+(?![a-z])|^[A-Z]/, (first) => first.toLowerCase()));
    const gap = /(?:^|[\r\n])$/.test(source.text) ? "\n" : "\n\n";
    const holder = { at: source.text.length, text: gap + renderHolder({ name, type }) };
    const text = insert(source.text, [importsInto(file, scope), holder]);
    return stub(service, { ...source, text }, paths, tsConfigFilePath);
  }

  const added = new Set<string>();
  const insertions = holders.flatMap((holder) => {
    const present = new Set(parameterPropertiesOf(holder));
    const otherTypes = otherTypesOf(holder, names).map((node) => node.getType());
    for (const member of membersOf(holder)) {
      const name = nameOf(member);
      if (name === undefined) continue;
      present.add(name.text);
      if (!mayBeHandler(member) || service.methods.some((method) => methodName(method) === name.text)) continue;
      if (otherTypes.some((type) => type.isAny() || type.getProperty(name.text))) continue;
      const message = `\`${service.name}\` has no method \`${name.text}\`, so nothing will call this`;
      const hint = `remove it, or move its code to the method that replaced it${isClass(holder) ? "; make a helper private" : ""}`;
      report(name.node, { severity: "warning", rule: "handler-without-method", message, hint });
    }
    for (const other of sourcesOf(holder)) {
      for (const property of other.getType().getProperties()) present.add(property.getName());
      if (!other.getType().isAny()) continue;
      const hint = "a stub could hide one of them; see that its import resolves, and that it has a type";
      report(other, {
        severity: "error",
        rule: "handlers-not-found",
        message: "cannot tell which handlers this brings",
        hint,
      });
    }
    const missing = service.methods.filter((method) => !present.has(methodName(method)));
    for (const method of missing) added.add(methodName(method));
    return membersInto(
      holder,
      missing.map((method) => renderHandler(handlerView(method, isTypedInPlace(holder) ? undefined : scope))),
    );
  });
  if (hasErrors(findings)) return { text: source.text, added: [], findings };
  return { text: insert(source.text, [importsInto(file, scope), ...insertions]), added: [...added], findings };
}

/** A tsconfig.json that cannot be read is passed over: all that is lost is its aliases, and a need for one is reported. */
function projectOf(tsConfigFilePath: string | undefined): Project {
  try {
    return new Project({
      ...(tsConfigFilePath && { tsConfigFilePath }),
      skipAddingFilesFromTsConfig: true,
      compilerOptions: {
        noLib: true,
        types: [],
        module: ts.ModuleKind.Preserve,
        moduleResolution: ts.ModuleResolutionKind.Bundler,
      },
    });
  } catch (error) {
    if (tsConfigFilePath === undefined) throw error;
    return projectOf(undefined);
  }
}

function scopeOf(file: SourceFile, paths: StubPaths): StubScope {
  const imported = file.getDescendantsOfKind(SyntaxKind.ImportSpecifier).map((specifier) => {
    const key = importKey(specifier.getImportDeclaration().getModuleSpecifierValue(), specifier.getName());
    return [key, specifier.getAliasNode()?.getText() ?? specifier.getName()] as const;
  });
  return new StubScope(
    paths,
    file.getLocals().map((symbol) => symbol.getName()),
    new Map(imported),
  );
}
