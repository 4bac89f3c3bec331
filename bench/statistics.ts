export function quantile(values: readonly number[], share: number): number {
  const sorted = Float64Array.from(values).sort();
  const place = (sorted.length - 1) * share;
  const below = sorted[Math.floor(place)] ?? Number.NaN;
  return below + ((sorted[Math.ceil(place)] ?? below) - below) * (place % 1);
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

/** Half the distance between the quartiles, as a share of the median. */
export function spread(values: readonly number[]): number {
  return (quantile(values, 0.75) - quantile(values, 0.25)) / 2 / median(values);
}

/** Runs each task once a round, beginning with another each time, so that a noisy spell falls on them all alike. */
export async function interleave<Result>(
  rounds: number,
  tasks: (() => Result | Promise<Result>)[],
): Promise<Result[][]> {
  const results = tasks.map((): Result[] => []);
  for (let round = 0; round < rounds; round++) {
    for (let step = 0; step < tasks.length; step++) {
      const index = (round + step) % tasks.length;
      results[index]?.push(await (tasks[index] as () => Result)());
    }
  }
  return results;
}
