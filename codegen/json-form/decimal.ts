/** A pattern for exactly the integers from `min` to `max`, written with no leading zero and no `-0`. */
export function rangePattern(min: bigint, max: bigint): string {
  const choices: string[] = [];
  if (min < 0n) choices.push(`-(?:${positives(max < 0n ? -max : 1n, -min).join("|")})`);
  if (min <= 0n && max >= 0n) choices.push("0");
  if (max > 0n) choices.push(...positives(min > 0n ? min : 1n, max));
  return `^(?:${choices.join("|")})$`;
}

function positives(min: bigint, max: bigint): string[] {
  const low = String(min);
  const high = String(max);
  if (low.length === high.length) return sameLength(low, high);
  // Lengths at which every number is in range need no digit-by-digit comparison.
  const shortest = /^10*$/.test(low) ? low.length : low.length + 1;
  const longest = /^9+$/.test(high) ? high.length : high.length - 1;
  return [
    ...(shortest > low.length ? sameLength(low, "9".repeat(low.length)) : []),
    ...(shortest <= longest ? [`[1-9]${digits(shortest - 1, longest - 1)}`] : []),
    ...(longest < high.length ? sameLength("1".padEnd(high.length, "0"), high) : []),
  ];
}

function sameLength(low: string, high: string): string[] {
  if (low === high) return [low];
  const first = Number(low[0]);
  const last = Number(high[0]);
  const lowRest = low.slice(1);
  const highRest = high.slice(1);
  const after = (digit: number, from: string, to: string): string => digit + group(sameLength(from, to));
  if (first === last) return [after(first, lowRest, highRest)];

  const rest = lowRest.length;
  const from = /^0*$/.test(lowRest) ? first : first + 1;
  const to = /^9*$/.test(highRest) ? last : last - 1;
  return [
    ...(from > first ? [after(first, lowRest, "9".repeat(rest))] : []),
    ...(from <= to ? [(from === to ? from : `[${from}-${to}]`) + digits(rest, rest)] : []),
    ...(to < last ? [after(last, "0".repeat(rest), highRest)] : []),
  ];
}

function group(choices: readonly string[]): string {
  return choices.length === 1 ? choices.join("") : `(?:${choices.join("|")})`;
}

// `[0-9]`, because `\d` matches other scripts' digits in Python and .NET.
function digits(least: number, most: number): string {
  if (most === 0) return "";
  if (least === most) return most === 1 ? "[0-9]" : `[0-9]{${most}}`;
  return `[0-9]{${least},${most}}`;
}
