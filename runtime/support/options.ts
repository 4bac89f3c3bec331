export type Optional<Options> = { readonly [Key in keyof Options]?: Options[Key] | undefined };

/** A mistyped option would otherwise do nothing, and `hmackey` would mean no key. */
export function checkOptionNames(options: object, known: readonly string[]): void {
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    const stem = name.toLowerCase().slice(0, Math.max(3, name.length - 2));
    const [likely] = known
      .filter((candidate) => candidate.toLowerCase().includes(stem))
      .sort((one, other) => one.length - other.length);
    const fix = likely === undefined ? `the options are ${known.join(", ")}.` : `did you mean "${likely}"?`;
    throw new TypeError(`There is no option "${name}"; ${fix}`);
  }
}

export function checkChoice(name: string, value: unknown, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw new TypeError(`The option ${name} must be ${choices.map((choice) => JSON.stringify(choice)).join(" or ")}.`);
}

export function checkFunction(name: string, value: unknown): void {
  if (value !== undefined && typeof value !== "function") throw new TypeError(`The option ${name} must be a function.`);
}

/** Fills in defaults. A time, named `…Ms`, is positive; anything else is a count. Either may be `Infinity`. */
export function readNumbers<Numbers extends object>(options: Optional<Numbers>, defaults: Numbers): Numbers {
  const numbers: Record<string, number> = {};
  for (const [name, fallback] of Object.entries(defaults)) {
    const value: unknown = options[name as keyof Numbers] ?? fallback;
    const isTime = name.endsWith("Ms");
    const mayBeZero = name === "graceMs";
    if (typeof value !== "number" || !(value > 0 || (mayBeZero && value === 0)) || (!isTime && value % 1 > 0)) {
      const expected = `${isTime ? "a number of milliseconds" : "a whole number"}${mayBeZero ? "" : " above 0"}`;
      throw new TypeError(
        `The option ${name} must be ${expected}, not ${typeof value === "number" ? value : `a ${typeof value}`}.`,
      );
    }
    numbers[name] = value;
  }
  return numbers as Numbers;
}
