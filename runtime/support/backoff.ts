/** The delay after this many failures in a row, spread out so that clients do not come back together. */
export function jitteredDelayMs(failures: number, baseDelayMs: number, maxDelayMs: number): number {
  return Math.min(maxDelayMs, baseDelayMs * 2 ** (failures - 1)) * (0.5 + Math.random() / 2);
}
