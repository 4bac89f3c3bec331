/** `setTimeout` fires at once when given more than this. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** A timeout of any length, `Infinity` included, that keeps the process alive only when asked to. */
export class Timer {
  #handle: ReturnType<typeof setTimeout> | undefined;

  constructor(delayMs: number, fire: () => void, keepAlive = false) {
    const arm = (left: number): void => {
      const tooLong = left > LONGEST_TIMEOUT_MS;
      const step = tooLong ? (): void => arm(left - LONGEST_TIMEOUT_MS) : fire;
      this.#handle = setTimeout(step, tooLong ? LONGEST_TIMEOUT_MS : Math.max(0, Math.ceil(left)));
      // A browser's handle is a number.
      if (!keepAlive) this.#handle.unref?.();
    };
    arm(delayMs);
  }

  cancel(): void {
    clearTimeout(this.#handle);
    // A Worker numbers each request's timers afresh, so in a later one this could be another's.
    this.#handle = undefined;
  }
}

/** Milliseconds on a clock that is never set. */
export function now(): number {
  return performance.now();
}
