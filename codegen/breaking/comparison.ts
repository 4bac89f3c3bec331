import type { Span } from "../model/finding.js";
import type { Declaration, EnumDeclaration, MessageDeclaration, Method, UnionDeclaration } from "../model/model.js";
import { type RuleName, rules } from "./rules.js";

export type CodecName = "json" | "binary";
export type Party = "old-client" | "old-server";

/** One thing, as the baseline has it and as it is now. */
export interface Versions<Item> {
  readonly before: Item;
  readonly after: Item;
}

/** One way for a value to travel between an old peer and a new one. */
export interface Flow {
  readonly party: Party;
  readonly codec: CodecName;
  readonly writer: "before" | "after";
  /** How the value gets there, such as "the request of Shop.place". */
  readonly route: string;
}

export interface Place {
  /** What `--allow` calls the place, such as `Order.note`. */
  readonly subject: string;
  readonly span: Span;
  /** Where the baseline has it. */
  readonly was?: Span;
}

/** A difference between the versions, with every flow that it harms. A note harms none. */
export interface Change extends Place {
  readonly rule: RuleName;
  readonly summary: string;
  readonly flows: Flow[];
}

export type Visit =
  | ({ readonly kind: "message"; readonly flow: Flow } & Versions<MessageDeclaration>)
  | ({ readonly kind: "union"; readonly flow: Flow } & Versions<UnionDeclaration>)
  | ({ readonly kind: "enum"; readonly flow: Flow } & Versions<EnumDeclaration>);

export function orient<Item>(versions: Versions<Item>, flow: Flow): { writer: Item; reader: Item } {
  const { before, after } = versions;
  return flow.writer === "before" ? { writer: before, reader: after } : { writer: after, reader: before };
}

/** The state of one run: the changes found, and the pairs of declarations that meet on the wire. */
export class Comparison {
  /** Grows while it is walked. Each pair is here once for each kind of flow, which is what ends a recursion. */
  readonly visits: Visit[] = [];
  /** For a declaration of the baseline, those that now stand in its place. */
  readonly successors = new Map<Declaration, Map<Declaration, Set<string>>>();
  /** The methods that meet, once for each party that calls or answers. */
  readonly methods: (Versions<Method> & { readonly party: Party })[] = [];
  readonly #changes = new Map<string, Change>();

  get changes(): Change[] {
    return [...this.#changes.values()];
  }

  /** Records that `after` stands in the place of `before`, and returns the kinds of flow that they have met in. */
  succeed({ before, after }: Versions<Declaration>): Set<string> {
    const successors = this.successors.get(before) ?? new Map<Declaration, Set<string>>();
    const met = successors.get(after) ?? new Set<string>();
    this.successors.set(before, successors.set(after, met));
    return met;
  }

  visit(visit: Visit): void {
    const met = this.succeed(visit);
    const kind = `${visit.flow.party} ${visit.flow.codec} ${visit.flow.writer}`;
    if (met.has(kind)) return;
    met.add(kind);
    this.visits.push(visit);
  }

  report(rule: RuleName, place: Place, summary: string, ...flows: Flow[]): void {
    const key = JSON.stringify([rule, place.span.source.displayPath, place.span.start, summary]);
    const change = this.#changes.get(key) ?? { ...place, rule, summary, flows: [] };
    if (rules[rule].severity !== "note") change.flows.push(...flows);
    this.#changes.set(key, change);
  }
}
