import type { Token } from "./lexer.js";

/** A parsed file. The tokens keep every comment, so the text can be printed again from this. */
export interface FileNode {
  readonly tokens: readonly Token[];
  readonly statements: readonly TopLevelNode[];
  /** Names that unparsable statements seem to declare. Uses of them are not reported again. */
  readonly brokenNames: ReadonlySet<string>;
}

/** A declaration or member, without the `;` or `,` that may end it. */
export interface Statement {
  readonly first: Token;
  readonly last: Token;
}

export interface NamedNode extends Statement {
  /** A word. The member of an enum or a union may have a string instead, so the name itself is its `value`. */
  readonly name: Token;
  readonly doc: string | undefined;
  readonly annotations: readonly AnnotationNode[];
}

export interface AnnotationNode extends Statement {
  readonly name: Token;
  readonly arguments: readonly ValueNode[];
}

/** An annotation's argument. An `object` is `{}`, and the last three kinds are the one token `first`. */
export interface ValueNode extends Statement {
  readonly kind: "list" | "object" | "number" | "string" | "word";
  /** Those of a list. */
  readonly items: readonly ValueNode[];
}

export interface Body<Member> {
  readonly open: Token;
  readonly close: Token;
  readonly members: readonly Member[];
  /** False when a member could not be parsed, so that nothing can be said to be missing. */
  readonly complete: boolean;
}

export type TypeNode = Statement &
  (
    | { readonly kind: "name" }
    | { readonly kind: "list"; readonly item: TypeNode }
    | { readonly kind: "nullable"; readonly type: TypeNode }
    | { readonly kind: "map"; readonly key: TypeNode; readonly value: TypeNode }
  );

export interface ImportNode extends Statement {
  readonly kind: "import";
  readonly names: readonly { readonly name: Token; readonly local: Token }[];
  readonly from: Token;
}

export interface PackageNode extends Statement {
  readonly kind: "package";
  /** The words between the dots. */
  readonly parts: readonly Token[];
}

export type TopLevelNode = ImportNode | PackageNode | DeclarationNode;

export type DeclarationNode =
  AliasNode | EnumNode | MessageNode | UnionNode | StatusNode | ServiceNode | AnnotationDeclarationNode;

export interface AnnotationDeclarationNode extends NamedNode {
  readonly kind: "annotation";
  readonly type: TypeNode | undefined;
}

export interface AliasNode extends NamedNode {
  readonly kind: "alias";
  readonly type: TypeNode;
}

export interface ReservedNode extends Statement {
  readonly kind: "reserved";
  readonly ranges: readonly { readonly from: Token; readonly to: Token }[];
  readonly names: readonly Token[];
}

export interface EnumMemberNode extends NamedNode {
  readonly kind: "member";
  readonly number: Token | undefined;
}

export interface EnumNode extends NamedNode {
  readonly kind: "enum";
  readonly body: Body<EnumMemberNode | ReservedNode>;
}

export interface FieldNode extends NamedNode {
  readonly kind: "field";
  readonly optional: Token | undefined;
  readonly type: TypeNode;
  readonly number: Token | undefined;
}

export interface OneofNode extends NamedNode {
  readonly kind: "oneof";
  readonly optional: Token | undefined;
  readonly body: Body<FieldNode>;
}

export type MessageBody = Body<FieldNode | OneofNode | ReservedNode>;

export interface MessageNode extends NamedNode {
  readonly kind: "message";
  readonly body: MessageBody;
}

export interface UnionNode extends NamedNode {
  readonly kind: "union";
  readonly body: Body<FieldNode | ReservedNode>;
}

export interface StatusNode extends NamedNode {
  readonly kind: "status";
  readonly number: Token;
  readonly type: TypeNode | undefined;
  readonly body: MessageBody | undefined;
}

export interface PayloadNode {
  readonly stream: Token | undefined;
  readonly type: TypeNode;
}

export interface MethodNode extends NamedNode {
  readonly kind: "rpc" | "notify";
  readonly request: PayloadNode | undefined;
  readonly response: PayloadNode | undefined;
  readonly throws: readonly Token[];
}

export interface ServiceNode extends NamedNode {
  readonly kind: "service";
  readonly throws: readonly Token[];
  readonly body: Body<MethodNode>;
}
