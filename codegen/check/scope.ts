import type { Declaration, StatusDeclaration, Type } from "../model/model.js";
import { isScalarName, scalarNames } from "../model/scalars.js";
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
  /** For each name, a file that declares it. */
  readonly declaredIn: Map<string, string>;
}

/** Stands in for a type that has been reported, so that checking goes on without follow-up errors. Known by identity. */
export const unresolved: Type = { kind: "scalar", name: "json" };

const articles = { alias: "a type", enum: "an enum", message: "a message", status: "a status", service: "a service" };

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
    if (isScalarName(text) || text === "map" || text === "stream") {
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
      this.bind(local, declaration, true);
    }
  }

  type(node: TypeNode): Type {
    if (node.kind === "list") return { kind: "list", item: this.type(node.item) };
    if (node.kind === "map") return { kind: "map", key: this.type(node.key), value: this.type(node.value) };
    const name = node.first;
    if (isScalarName(name.text)) return { kind: "scalar", name: name.text };
    const declaration = this.#find(name, "type");
    if (declaration === undefined) return unresolved;
    if (declaration.kind !== "status" && declaration.kind !== "service") return { kind: "named", declaration };
    const hint = declaration.kind === "status" ? `a method reports it with \`throws ${name.text}\`` : undefined;
    this.report.error("not-a-type", name, `\`${name.text}\` is ${articles[declaration.kind]}, not a type`, { hint });
    return unresolved;
  }

  status(name: Token): StatusDeclaration | undefined {
    const declaration = this.#find(name, "status");
    if (declaration === undefined || declaration.kind === "status") return declaration;
    const hint =
      declaration.kind === "service" ? undefined : `declare one for it: \`status Name = 4001: ${name.text}\``;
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

  #find(name: Token, wanted: "type" | "status"): Declaration | undefined {
    const { text } = name;
    const binding = this.#bindings.get(text);
    if (binding) binding.used = true;
    if (binding || name.faulty || this.#mayHold(text)) return binding?.declaration;
    const elsewhere = this.run.declaredIn.get(text);
    const hint =
      (elsewhere && `it is declared in ${elsewhere}; import it from there`) ??
      (wanted === "type" ? foreignTypeHint(text) : undefined) ??
      this.run.suggester.hint(text, this.#candidates(wanted));
    this.report.error(`unknown-${wanted}`, name, `unknown ${wanted} \`${text}\``, { hint });
    return undefined;
  }

  *#candidates(wanted: "type" | "status"): Iterable<string> {
    if (wanted === "type") yield* scalarNames;
    for (const [name, { declaration }] of this.#bindings) {
      // An empty name matches nothing, but counts against the suggester's budget.
      yield (declaration?.kind === "status") === (wanted === "status") && declaration?.kind !== "service" ? name : "";
    }
  }
}
