import type { Finding, Span } from "../model/finding.js";

/** Differences that come with the language. Each is told once, however many places it touches. */
const general = {
  "proto-json":
    "the JSON form differs from protobuf's ProtoJSON: `fromJson` drops a field under its .proto name, such as `page_token`, and takes no enum by number; exchange binary with protobuf programs",
  "timestamp-precision":
    "a `timestamp` keeps milliseconds, so any finer part of a google.protobuf.Timestamp is dropped",
  "well-known-json":
    "well-known types other than Timestamp become ordinary messages: the bytes are the same, but protobuf's special JSON forms are not used",
  "json-zero":
    "a field without presence becomes required: binary reads a missing one as zero, but JSON must spell it out, which protobuf's JSON writers do only when asked",
  "closed-enum":
    "an enum whose member 0 has a meaning of its own gets no @fallback, so a number that it does not know is invalid",
  "default-value": "default values are kept in doc comments only, so an unset field reads as absent",
  "unpacked-list": "lists of numbers are always written packed, which every protobuf reader accepts",
  options: "options other than `deprecated`, `json_name` and `idempotency_level` are not carried over",
} as const;

/** What a conversion could not carry over. */
export class Losses {
  readonly #particular: Finding[] = [];
  readonly #general = new Map<keyof typeof general, { span: Span; count: number }>();

  /** Something of the user's that is now missing or different. */
  warn(rule: string, span: Span, message: string): void {
    this.#particular.push({ severity: "warning", rule, message, span });
  }

  /** A difference that loses nothing. */
  noteHere(rule: string, span: Span, message: string): void {
    this.#particular.push({ severity: "note", rule, message, span });
  }

  note(rule: keyof typeof general, span: Span): void {
    const seen = this.#general.get(rule);
    // The last file is one that the user named, so its place is the more familiar.
    this.#general.set(rule, {
      span: seen?.span.source === span.source ? seen.span : span,
      count: (seen?.count ?? 0) + 1,
    });
  }

  get findings(): Finding[] {
    const notes = [...this.#general].map(([rule, { span, count }]): Finding => {
      const message = count === 1 ? general[rule] : `${general[rule]} (${count} places)`;
      return { severity: "note", rule, message, span };
    });
    return [...this.#particular, ...notes];
  }
}
