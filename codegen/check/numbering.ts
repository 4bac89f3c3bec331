import type { Reserved } from "../model/model.js";
import type { Token } from "../syntax/lexer.js";
import type { Range, Reporter } from "../syntax/reporter.js";
import type { ReservedNode } from "../syntax/tree.js";

/** The numbers that one kind of thing may have. */
export interface NumberSpace {
  readonly noun: string;
  readonly least: number;
  readonly most: number;
  /** Numbers within the range that protobuf keeps for itself. */
  readonly gap?: readonly [from: number, to: number];
}

export const fieldNumbers: NumberSpace = { noun: "field", least: 1, most: 2 ** 29 - 1, gap: [19_000, 19_999] };
export const enumNumbers: NumberSpace = { noun: "enum member", least: -(2 ** 31), most: 2 ** 31 - 1 };

export function readNumber(report: Reporter, token: Token, space: NumberSpace, hint?: string): number | undefined {
  if (token.faulty) return undefined;
  const value = Number(token.text) + 0;
  if (/^-?\d+$/.test(token.text) && value >= space.least && value <= space.most) return value;
  const message = `${space.noun} numbers are whole numbers from ${space.least} to ${space.most}`;
  report.error("number-range", token, message, { hint });
  return undefined;
}

interface ReservedRange {
  readonly from: number;
  readonly to: number;
  readonly at: Range;
}

/** Hands out the names and numbers of one message or enum, and reports those that are taken or reserved. */
export class Numbering {
  readonly reserved: Reserved;
  readonly #report: Reporter;
  readonly #space: NumberSpace;
  readonly #ranges: ReservedRange[] = [];
  readonly #reservedNames = new Map<string, Token>();
  readonly #names = new Map<string, Token>();
  readonly #numbers = new Map<number, Token>();

  constructor(report: Reporter, space: NumberSpace, reservations: readonly ReservedNode[]) {
    this.#report = report;
    this.#space = space;
    for (const { ranges, names } of reservations) {
      for (const { from, to } of ranges) this.#reserveRange(from, to);
      for (const name of names) {
        const earlier = this.#reservedNames.get(name.value);
        if (earlier) report.duplicate("duplicate-reserved", name, earlier, `${name.text} is reserved twice`);
        else this.#reservedNames.set(name.value, name);
      }
    }
    const ranges = this.#ranges.map(({ from, to }) => ({ from, to }));
    this.reserved = { ranges, names: [...this.#reservedNames.keys()] };
  }

  /** Whether the name was free. */
  claimName(name: Token): boolean {
    const earlier = this.#names.get(name.value);
    if (earlier) this.#report.duplicate("duplicate-name", name, earlier, `the name \`${name.value}\` is used twice`);
    else this.#names.set(name.value, name);
    this.checkNotReserved(name);
    return earlier === undefined;
  }

  checkNotReserved(name: Token): void {
    const reservation = this.#reservedNames.get(name.value);
    if (reservation) this.#refuseReserved("reserved-name", name, reservation, `the name \`${name.value}\``);
  }

  /** The number, or NaN when there is none to be had. */
  claimNumber(name: Token, token: Token | undefined): number {
    const [report, { noun, gap }] = [this.#report, this.#space];
    if (token === undefined) {
      const hint = "run `petrel-rpc fmt` to fill in missing numbers";
      report.error("missing-number", name, `the ${noun} \`${name.text}\` has no number`, { hint });
      return Number.NaN;
    }
    const hint =
      this.#space === fieldNumbers ? "`=` gives the field's number; a default is written `@default(…)`" : undefined;
    const number = readNumber(report, token, this.#space, hint);
    if (number === undefined) return Number.NaN;
    const earlier = this.#numbers.get(number);
    const reservation = this.#ranges.find(({ from, to }) => from <= number && number <= to);
    if (gap && number >= gap[0] && number <= gap[1]) {
      report.error("number-range", token, `protobuf keeps the numbers ${gap[0]} to ${gap[1]} for itself`);
    } else if (earlier) {
      const fix = "leave the number out, and `petrel-rpc fmt` fills in a free one";
      report.duplicate("duplicate-number", token, earlier, `the number ${number} is used twice`, fix);
    } else if (reservation) {
      this.#refuseReserved("reserved-number", token, reservation.at, `the number ${number}`);
    }
    this.#numbers.set(number, earlier ?? token);
    return number;
  }

  #reserveRange(first: Token, last: Token): void {
    const from = readNumber(this.#report, first, this.#space);
    const to = last === first ? from : readNumber(this.#report, last, this.#space);
    if (from === undefined || to === undefined) return;
    const at = { start: first.start, end: last.end };
    const overlapping = this.#ranges.find((other) => other.from <= to && from <= other.to);
    if (from > to) {
      this.#report.error("number-range", at, "this range runs backwards", { hint: `write \`${to}..${from}\`` });
    } else if (overlapping) {
      const message = `the number ${Math.max(from, overlapping.from)} is reserved twice`;
      this.#report.duplicate("duplicate-reserved", at, overlapping.at, message);
    } else {
      this.#ranges.push({ from, to, at });
    }
  }

  #refuseReserved(rule: string, at: Range, reservation: Range, subject: string): void {
    this.#report.error(rule, at, `${subject} is reserved`, {
      hint: "old peers may still use it with its old meaning; choose another",
      related: [{ message: "reserved here", span: this.#report.span(reservation) }],
    });
  }
}
