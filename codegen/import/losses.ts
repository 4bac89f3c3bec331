import type { Finding, Span } from "../model/finding.js";

/** Differences that come with the language. Each is told once, however many places it touches. */
const general = {
  "proto-json":
    "the JSON form differs from protobuf's ProtoJSON, which does not affect gRPC or Connect: `fromJson` drops a field under its snake_case .proto name, and takes no enum by number; `petrel-rpc/protojson` has protobuf's form",
  "timestamp-precision":
    "a `timestamp` keeps milliseconds, so any finer part of a google.protobuf.Timestamp is dropped",
  "well-known-json":
    "well-known types other than Timestamp are ordinary messages in TypeScript and in our JSON; only ProtoJSON gives them their special forms",
  "no-package":
    "without a `package`, `export proto` and gRPC take one from the file's path, so a service's gRPC paths are not those of the .proto file; give that a package",
  "closed-enum":
    "an enum whose member 0 has a meaning of its own gets no @fallback, so a number that it does not know is invalid",
  "default-presence": "a field with a default always has a value, so a receiver cannot tell whether it was set",
  "default-value":
    "a default in a oneof, of -0, or of text that is not UTF-8 is kept in a doc comment only, so an unset field reads as absent",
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
