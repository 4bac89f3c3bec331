export const SEED = Number(process.env.SEED ?? 7);
export const SCALE = Number(process.env.FUZZ_SCALE ?? 1);

/** Choices that depend on a seed alone. */
export class Chance {
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  /** From 0 up to 1: a counter, stirred by multiplying and folding. */
  fraction(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let bits = this.#state;
    for (const odd of [0x85ebca6b, 0xc2b2ae35]) bits = Math.imul(bits ^ (bits >>> 15), odd);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  bytes(length: number): Buffer {
    return Buffer.from(Array.from({ length }, () => this.below(256)));
  }

  /** A few edits of a sound input. `words` are pieces that mean something to its parser. */
  mutate(sound: Uint8Array, words: readonly (string | Uint8Array)[]): Buffer {
    let bytes = Buffer.from(sound);
    do {
      const at = this.below(bytes.length + 1);
      const from = this.below(bytes.length);
      const word = Buffer.from(this.pick(words));
      const [removed, added] = this.pick<() => [number, Uint8Array]>([
        () => [1, Buffer.of(bytes[at] ^ (1 << this.below(8)))],
        () => [1, this.bytes(1)],
        () => [0, word],
        () => [word.length, word],
        () => [this.below(12), Buffer.of()],
        () => [0, bytes.subarray(from, from + this.below(60))],
        () => (this.oneIn(4) ? [bytes.length, Buffer.of()] : [1, word]),
        () => [0, this.oneIn(4) ? Buffer.alloc(word.length * this.below(3000), word) : word],
      ])();
      bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    } while (this.oneIn(2));
    return bytes;
  }
}

/** Makes `runs` runs, times `FUZZ_SCALE`. A failure names the seed that makes its run the first. */
export async function forSeeds(runs: number, run: (chance: Chance) => unknown): Promise<void> {
  for (let seed = SEED; seed < SEED + runs * SCALE; seed++) {
    try {
      await run(new Chance(seed));
    } catch (cause) {
      throw new Error(`This fails with SEED=${seed}`, { cause });
    }
  }
}
