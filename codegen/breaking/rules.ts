import type { Finding } from "../model/finding.js";

interface Rule {
  readonly severity: Finding["severity"];
  /** The safe way to make the change. */
  readonly advice: string;
}

const error = (advice: string): Rule => ({ severity: "error", advice });
const warning = (advice: string): Rule => ({ severity: "warning", advice });
const note = (advice: string): Rule => ({ severity: "note", advice });

/** An error breaks a generated peer. A warning changes what some peers see, in a way that they are built to bear. */
export const rules = {
  "method-removed": error(
    "Mark it @deprecated until nothing calls it. To rename it, keep the old wire name with @alias or @name.",
  ),
  "alias-removed": error("Keep the alias until nothing calls it."),
  "bare-params-changed": error("Add a method that takes its params the new way, and deprecate this one."),
  "json-rpc-code-changed": error("Keep the code, or declare another status with the new one."),
  "grpc-path-changed": error(
    'Keep the `package`. To rename a method or a service, keep its old path with @alias("package.Service.Method").',
  ),
  "method-added": error("Release the servers before any client calls it."),
  "method-kind-changed": error("Add a method of the new kind under another name, and deprecate this one."),
  "idempotent-changed": error("Keep the handler safe to repeat for as long as any client believes that it is."),
  "status-number-changed": error("Keep the number. The name is free to change."),
  "type-changed": error("Add a field or method of the new type beside this one, and deprecate this one."),
  "constraint-tightened": error("Keep the constraint as it was, and check in the handler until all senders comply."),
  "constraint-loosened": error("Add a field with the looser constraint, or loosen it in the receivers first."),
  "required-field-added": error(
    "Make it optional with `?` or give it a @default, and leave @min off a new list or map.",
  ),
  "required-field-removed": error("Mark it @deprecated and keep sending it until nothing reads it."),
  "field-made-required": error("Keep the `?`, and check in the handler until all senders set it."),
  "field-made-optional": error("Keep sending a value, and add an optional field beside it."),
  "field-number-changed": error("Keep the number. A new field takes a number that has never been used."),
  "json-name-changed": error(
    "Keep the name on the wire with @json. If this is a different field, give it a new number and reserve the old one.",
  ),
  "oneof-member-added": error("Make the oneof optional in the receivers first, or add an optional field outside it."),
  "oneof-member-removed": error("Mark the member @deprecated and keep it until nothing sends it."),
  "oneof-regrouped": error("Leave these fields where they are, and add new ones under new numbers."),
  "enum-member-added": error(
    "First release a @fallback to the receivers: mark a member that they have, or accept a new one that nothing sends yet.",
  ),
  "enum-member-removed": error("Mark it @deprecated until nothing sends it, or give the enum a @fallback member."),
  "enum-member-renamed": error("Keep the name, since JSON carries it. A new member takes a new number."),
  "enum-number-changed": error("Keep the number. A new member takes a number that has never been used."),
  "union-tag-changed": error("Keep the tag, since JSON carries it."),
  "union-member-added": error("Release the receivers before anything sends it."),
  "union-member-removed": error("Mark the member @deprecated and keep it until nothing sends it."),
  "union-member-renamed": error("Keep the name, since JSON carries it. A new member takes a new number."),
  "union-number-changed": error("Keep the number. A new member takes a number that has never been used."),
  "zero-reads-default": error("Keep the default as it was, or add a field with the new default beside this one."),
  "reserved-reused": error("Choose a number and a name that have never been used."),
  "status-added": warning("Callers that must tell it from other failures need the new contract first."),
  "status-removed": warning("Keep it in `throws` until no server throws it."),
  "zero-reads-absent": warning("Binary leaves a required zero out, so have the receiver take an absent value as zero."),
  "default-changed": warning(
    "Generated senders write their own default. Check the others, which may leave the field out.",
  ),
  "grpc-code-changed": warning(
    "Generated peers go by the status's number. Check the gRPC clients that go by its code.",
  ),
  "proto-name-changed": warning("Keep the name; a field or an enum's member can keep its own with @proto."),
  "position-changed": warning(
    "If anyone calls with positional params, keep old fields as @deprecated and give new ones the highest numbers.",
  ),
  "number-not-reserved": note("Reserve the number and the name, so that nobody gives them a new meaning."),
  "reservation-removed": note("Keep it reserved, or a later change can reuse it unnoticed."),
  "grpc-path-unpinned": note("Only gRPC and Connect use it. If you serve them, give the file a `package` line."),
  renamed: note("Nothing changes on the wire. Code that uses the old name changes when it is regenerated."),
  "declaration-removed": note("Nothing changes on the wire. Schemas and code that import it no longer compile."),
} as const;

export type RuleName = keyof typeof rules;
