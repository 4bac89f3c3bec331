import { createRequire } from "node:module";
import type * as Refa from "refa";
import type * as Scslre from "scslre";

type Parsed = Scslre.ParsedLiteral;
type Alternative = Parsed["pattern"]["alternatives"][number];
type Element = Alternative["elements"][number];

/** These libraries take longer to load than a small schema takes to compile. */
const load = createRequire(import.meta.url);
/** Bounds the work on one pattern. Past it, the pattern gets the benefit of the doubt. */
const maxNodes = 2_000;

/** An editor asks about the same patterns at every key, and an answer takes milliseconds. */
const answers = new Map<string, string | undefined>();
const mostAnswers = 2_000;

/** The part of a valid pattern that can make matching take exponential time, if one is found. */
export function findExponentialPart(source: string): string | undefined {
  // It takes a repeated group.
  if (!/\)[*+{]/.test(source)) return undefined;
  if (answers.size >= mostAnswers) answers.clear();
  if (!answers.has(source)) answers.set(source, analysePattern(source));
  return answers.get(source);
}

function analysePattern(source: string): string | undefined {
  try {
    const { analyse }: typeof Scslre = load("scslre");
    const { parsed, reports } = analyse({ source, flags: "u" }, { reportTypes: { Move: false } });
    const report = reports.find(({ exponential }) => exponential);
    if (report?.type === "Self") return report.parentQuant.raw;
    if (report?.type === "Trade") return source.slice(...outerRange(report.startQuant, report.endQuant));
    return findAmbiguousLoop(parsed, parsed.pattern.alternatives, false);
  } catch {
    // The libraries give up on patterns that are too large, or newer than they know.
    return undefined;
  }
}

function outerRange(one: Element, other: Element): [number, number] {
  return [Math.min(one.start, other.start), Math.max(one.end, other.end)];
}

/** scslre looks at quantifiers only, and misses loops such as `(a|aa)+$`. A loop with nothing after it cannot fail. */
function findAmbiguousLoop(
  parsed: Parsed,
  alternatives: Alternative[],
  followed: boolean,
  outerLoop?: string,
): string | undefined {
  for (const { elements } of alternatives) {
    for (const [index, element] of elements.entries()) {
      const group = element.type === "Quantifier" ? element.element : element;
      if (group.type !== "Group" && group.type !== "CapturingGroup") continue;
      const canFail = followed || index < elements.length - 1;
      const repeats = canFail && element.type === "Quantifier" && element.max === Infinity;
      const loop = repeats ? element.raw : outerLoop;
      if (loop !== undefined && isAmbiguous(parsed, group, repeats)) return loop;
      const inner = findAmbiguousLoop(parsed, group.alternatives, canFail, loop);
      if (inner !== undefined) return inner;
    }
  }
  return undefined;
}

/** Whether some text can start with either of two alternatives, or is both one round of a loop and several. */
function isAmbiguous(parsed: Parsed, group: Element & { alternatives: Alternative[] }, repeats: boolean): boolean {
  const { JS, NFA, isDisjointWith }: typeof Refa = load("refa");
  const parser = JS.Parser.fromAst(parsed);
  const automaton = (node: Element | Alternative): Refa.NFA => {
    const { expression, maxCharacter } = parser.parseElement(node, {
      assertions: "disable",
      backreferences: "disable",
    });
    const nfa = NFA.fromRegex(expression, { maxCharacter }, {}, new NFA.LimitedNodeFactory(maxNodes));
    nfa.withoutEmptyWord();
    return nfa;
  };
  const round = automaton(group);
  const thenRounds = (start: Refa.NFA, least: number): Refa.NFA => {
    const [whole, rounds] = [start.copy(), round.copy()];
    rounds.quantify(least, repeats ? Infinity : 0);
    whole.append(rounds);
    return whole;
  };
  if (repeats && !isDisjointWith(round, thenRounds(round, 1), maxNodes)) return true;
  const earlier = NFA.empty({ maxCharacter: round.maxCharacter });
  return group.alternatives.map(automaton).some((alternative) => {
    const overlaps = !isDisjointWith(thenRounds(earlier, 0), thenRounds(alternative, 0), maxNodes);
    earlier.union(alternative);
    return overlaps;
  });
}
