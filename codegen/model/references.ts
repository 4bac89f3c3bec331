import type { Source, Span } from "./finding.js";
import type { Declaration, EnumMember } from "./model.js";

/** A place where a schema names something that is declared elsewhere. The declaration's own name is its `span`. */
export interface Reference {
  /** The name alone, without an annotation's `@`. A quoted enum member has its quotes. */
  readonly span: Span;
  /** An enum member is named by a default or by an annotation's value. */
  readonly target: Declaration | EnumMember;
  /** In `import { A as B }`, `A` is the `import` and `B` the `renaming`. Each `use` in that file then says `B`. */
  readonly role: "import" | "renaming" | "use";
}

/** Finds references by their place or by their target. A run that never asks pays only for the list. */
export class References {
  readonly #all: Reference[] = [];

  add(reference: Reference): void {
    this.#all.push(reference);
  }

  /** The reference that holds an offset, or ends at it. */
  at(source: Source, offset: number): Reference | undefined {
    return this.#all.find(({ span }) => span.source === source && span.start <= offset && offset <= span.end);
  }

  to(target: Reference["target"]): Reference[] {
    return this.#all.filter((reference) => reference.target === target);
  }
}
