// A `.proto` file as it was written, whether it came as text or as a descriptor. No name is resolved yet.
import type { Source, Span } from "../../model/finding.js";
import type { Reserved } from "./model.js";
import type { Statement } from "./statements.js";

/** An option's value. A word or number includes its sign. The pieces of a string still hold their escapes. */
export type Constant = { readonly span: Span } & (
  | { readonly kind: "word" | "number"; readonly text: string }
  | { readonly kind: "string"; readonly pieces: readonly string[] }
  | { readonly kind: "message" }
);

/** By name, such as `packed`, `features.field_presence` or `(acme.rules).min`. */
export type Options = Map<string, Constant>;

export interface NamedNode {
  readonly name: string;
  /** The span of its statement, the very object, or the start of the file if that has no text. */
  readonly span: Span;
  readonly options: Options;
}

export interface FieldNode extends NamedNode {
  readonly label: "optional" | "required" | "repeated" | undefined;
  /** For a map, the type of its values. */
  readonly type: string;
  readonly mapKey: string | undefined;
  readonly isGroup: boolean;
  readonly number: number;
  readonly oneof: NamedNode | undefined;
}

export interface TypeHead extends NamedNode {
  readonly parent: MessageNode | undefined;
  readonly visibility: "export" | "local" | undefined;
}

export interface MessageNode extends TypeHead {
  readonly kind: "message";
  readonly fields: FieldNode[];
  readonly reserved: Reserved[];
}

export interface EnumNode extends TypeHead {
  readonly kind: "enum";
  readonly values: (NamedNode & { readonly number: number })[];
  readonly reserved: Reserved[];
}

export interface PayloadNode {
  readonly type: string;
  readonly stream: boolean;
}

export interface ServiceNode extends NamedNode {
  readonly kind: "service";
  readonly methods: (NamedNode & { readonly request: PayloadNode; readonly response: PayloadNode })[];
}

export type DeclarationNode = MessageNode | EnumNode | ServiceNode;

export interface ExtensionNode {
  readonly name: string;
  readonly span: Span;
  readonly extendee: string;
  readonly parent: MessageNode | undefined;
}

export interface ImportNode {
  readonly path: string;
  readonly modifier: "public" | "weak" | "option" | undefined;
  readonly span: Span;
}

export const editions = ["2023", "2024", "2026"] as const;

export type Edition = "proto2" | "proto3" | (typeof editions)[number];

export interface FileNode {
  /** As an `import` names it: `google/pubsub/v1/pubsub.proto`. */
  readonly path: string;
  readonly source: Source;
  readonly statements: readonly Statement[];
  edition: Edition;
  /** Empty for none. */
  packageName: string;
  readonly options: Options;
  readonly imports: ImportNode[];
  /** In the order written, so a nested type follows its message. */
  readonly declarations: DeclarationNode[];
  readonly extensions: ExtensionNode[];
}
