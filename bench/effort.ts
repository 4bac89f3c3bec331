/** How long and how often to measure. */
export interface Effort {
  readonly rounds: number;
  readonly roundMs: number;
  /** Scales the synthetic schemas, the idle connections and the long stream. */
  readonly scale: number;
}
