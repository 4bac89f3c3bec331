import { builtInAnnotations, isAnnotationName } from "../model/annotations.js";
import { isType } from "../model/declarations.js";
import type { AnnotationDeclaration, Declaration, StatusDeclaration, Type } from "../model/model.js";
import type { Reference, References } from "../model/references.js";
import { isScalarName, scalars } from "../model/scalars.js";
import { foreignTypeHint } from "../syntax/habits.js";
import type { Token } from "../syntax/lexer.js";
import type { Range, Reporter } from "../syntax/reporter.js";
import type { ImportNode, Statement, TypeNode } from "../syntax/tree.js";
import type { Suggester } from "./suggest.js";

interface Binding {
  readonly name: Token;
  /** Undefined for an import that failed. */
  readonly declaration: Declaration | undefined;
  readonly imported: boolean;
  used: boolean;
}

/** What the files of one run share. */
export interface Run {
  readonly suggester: Suggester;
  readonly references: References;
  /** For each name, a file that declares it. */
  readonly declaredIn: Map<string, string>;
}

/** Checking goes on past this without follow-up errors. */
export const errorType: Type = { kind: "error" };

const articles: Readonly<Record<Declaration["kind"], string>> = {
  alias: "a type",
  enum: "an enum",
  message: "a message",
  union: "a union",
  status: "a status",
  service: "a service",
  annotation: "an annotation",
};

export function rangeOf({ first, last }: Statement): Range {
  return { start: first.start, end: last.end };
}

/** The names that one file can use. */
export class Scope {
  readonly report: Reporter;
  readonly run: Run;
  readonly #bindings = new Map<string, Binding>();
  /** Undefined when the file could not be read, so that it may hold any name. */
  readonly #brokenNames: ReadonlySet<string> | undefined;

  constructor(report: Reporter, brokenNames: ReadonlySet<string> | undefined, run: Run) {
    this.report = report;
    this.run = run;
    this.#brokenNames = brokenNames;
  }

  bind(name: Token, declaration: Declaration | undefined, imported: boolean): void {
    const { text } = name;
    const earlier = this.#bindings.get(text)?.name;
    const isTaken =
      declaration?.kind === "annotation" && isAnnotationName(text) && !builtInAnnotations[text].canBeShadowed;
    if (isTaken) {
      this.report.error("reserved-name", name, `\`@${text}\` is built in`, { hint: "choose another name" });
    } else if (isScalarName(text) || text === "map" || text === "stream") {
      this.report.error("reserved-name", name, `\`${text}\` is built in`, { hint: "choose another name" });
    } else if (earlier) {
      const [first, second] = earlier.start < name.start ? [earlier, name] : [name, earlier];
      const hint = imported ? `import it under another name: \`${text} as Other${text}\`` : undefined;
      this.report.duplicate("duplicate-name", second, first, `the name \`${text}\` is used twice in this file`, hint);
    } else {
      this.#bindings.set(text, { name, declaration, imported, used: false });
    }
  }

  bindImport(node: ImportNode, from: Scope | undefined): void {
    for (const { name, local } of node.names) {
      const binding = from ? from.#bindings.get(name.text) : undefined;
      const declaration = binding?.imported ? undefined : binding?.declaration;
      if (from && !declaration && !from.#mayHold(name.text)) {
        const hint = binding
          ? "that file only imports it; import it from the file that declares it"
          : this.run.suggester.hint(name.text, from.#bindings.keys());
        this.report.error("unknown-import", name, `${node.from.text} does not declare \`${name.text}\``, { hint });
      }
      this.refer(name, declaration, "import");
      if (local !== name) this.refer(local, declaration, "renaming");
      this.bind(local, declaration, true);
    }
  }

  /** What each name of the file stands for, imported ones included. */
  names(): Map<string, Declaration> {
    return new Map(
      [...this.#bindings].flatMap(([name, { declaration }]) => (declaration ? [[name, declaration]] : [])),
    );
  }

  refer(name: Token, target: Reference["target"] | undefined, role: Reference["role"] = "use"): void {
    if (target) this.run.references.add({ span: this.report.span(name), target, role });
  }

  /** Whether the file gives a name a meaning, or may have meant to where it has an error. */
  mayName(name: string): boolean {
    return this.#bindings.has(name) || this.#mayHold(name);
  }

  /** The annotation that a name stands for. It is `broken` if that is an import or a statement with an error. */
  annotation(name: Token): AnnotationDeclaration | "broken" | undefined {
    const declaration = this.#bindings.get(name.text)?.declaration;
    if (declaration === undefined) return this.mayName(name.text) ? "broken" : undefined;
    if (declaration.kind !== "annotation") return undefined;
    this.#use(name);
    return declaration;
  }

  type(node: TypeNode): Type {
    if (node.kind === "nullable") return { kind: "nullable", type: this.type(node.type) };
    if (node.kind === "list") return { kind: "list", item: this.type(node.item) };
    if (node.kind === "map") return { kind: "map", key: this.type(node.key), value: this.type(node.value) };
    const name = node.first;
    if (isScalarName(name.text)) return { kind: "scalar", name: name.text };
    const declaration = this.#find(name, "type");
    if (declaration === undefined) return errorType;
    if (isType(declaration)) return { kind: "named", declaration };
    const hint = declaration.kind === "status" ? `a method reports it with \`throws ${name.text}\`` : undefined;
    this.report.error("not-a-type", name, `\`${name.text}\` is ${articles[declaration.kind]}, not a type`, { hint });
    return errorType;
  }

  status(name: Token): StatusDeclaration | undefined {
    const declaration = this.#find(name, "status");
    if (declaration === undefined || declaration.kind === "status") return declaration;
    const hint = isType(declaration) ? `declare one for it: \`status Name = 4001: ${name.text}\`` : undefined;
    this.report.error("not-a-status", name, `\`${name.text}\` is ${articles[declaration.kind]}, not a status`, {
      hint,
    });
    return undefined;
  }

  reportUnusedImports(): void {
    for (const { name, imported, used } of this.#bindings.values()) {
      if (imported && !used) this.report.warning("unused-import", name, `\`${name.text}\` is imported but never used`);
    }
  }

  #mayHold(name: string): boolean {
    return this.#brokenNames?.has(name) ?? true;
  }

  #use(name: Token): Declaration | undefined {
    const binding = this.#bindings.get(name.text);
    if (binding) binding.used = true;
    this.refer(name, binding?.declaration);
    return binding?.declaration;
  }

  #find(name: Token, wanted: "type" | "status"): Declaration | undefined {
    const { text } = name;
    if (name.faulty || this.mayName(text)) return this.#use(name);
    const elsewhere = this.run.declaredIn.get(text);
    const hint =
      (elsewhere && `it is declared in ${elsewhere}; import it from there`) ??
      (wanted === "type" ? foreignTypeHint(text) : undefined) ??
      this.run.suggester.hint(text, this.#candidates(wanted));
    this.report.error(`unknown-${wanted}`, name, `unknown ${wanted} \`${text}\``, { hint });
    return undefined;
  }

  *#candidates(wanted: "type" | "status"): Iterable<string> {
    if (wanted === "type") yield* Object.keys(scalars);
    for (const [name, { declaration }] of this.#bindings) {
      // An empty name matches nothing, but counts against the suggester's budget.
      const fits = wanted === "status" ? declaration?.kind === "status" : !declaration || isType(declaration);
      yield fits ? name : "";
    }
  }
}
