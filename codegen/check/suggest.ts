/** Comparisons allowed in one run, so that thousands of unknown names in a large schema still cost little. */
const comparisonBudget = 50_000;
const longestName = 100;

/** Offers "did you mean" hints. */
export class Suggester {
  #budget = comparisonBudget;

  hint(written: string, candidates: Iterable<string>): string | undefined {
    if (written.length > longestName) return undefined;
    let best: string | undefined;
    let limit = Math.min(3, Math.floor(written.length / 3));
    for (const candidate of candidates) {
      if (this.#budget-- <= 0) break;
      if (Math.abs(candidate.length - written.length) > limit) continue;
      const distance = editDistance(written.toLowerCase(), candidate.toLowerCase());
      if (distance <= limit) [best, limit] = [candidate, distance - 1];
    }
    return best && `did you mean \`${best}\`?`;
  }
}

/** The name that a hint of the suggester offers, for an editor to put in. */
export function suggestionIn(hint: string): string | undefined {
  return /^did you mean `(.+)`\?$/s.exec(hint)?.[1];
}

/** Insertions, deletions, replacements and swaps of neighbours each count one. */
function editDistance(from: string, to: string): number {
  const width = to.length + 1;
  const costs = new Uint8Array((from.length + 1) * width);
  const cost = (row: number, column: number): number => costs[row * width + column] ?? 0;
  for (let row = 0; row <= from.length; row++) {
    for (let column = 0; column <= to.length; column++) {
      let least = row + column;
      if (row > 0 && column > 0) {
        const replaced = cost(row - 1, column - 1) + (from[row - 1] === to[column - 1] ? 0 : 1);
        least = Math.min(replaced, cost(row - 1, column) + 1, cost(row, column - 1) + 1);
        const swapped = row > 1 && column > 1 && from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
        if (swapped) least = Math.min(least, cost(row - 2, column - 2) + 1);
      }
      costs[row * width + column] = least;
    }
  }
  return cost(from.length, to.length);
}
