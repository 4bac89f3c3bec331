import { literal } from "../render/text.js";
import type { Comments, FileComments, Marks } from "./comments.js";
import type { Losses } from "./losses.js";
import type { FileNames, ImportView } from "./names.js";
import type { ProtoElement, ProtoField, Reserved } from "./proto/model.js";

/** What every declaration and member has. */
interface Head extends Comments {
  readonly name: string;
  readonly annotations: readonly string[];
}

export interface FieldView extends Head {
  readonly optional: boolean;
  readonly type: string;
  readonly number: number;
}

export interface OneofView extends Head {
  readonly fields: readonly FieldView[];
}

export interface MessageView extends Head {
  readonly keyword: "message" | "union";
  readonly members: readonly ({ readonly field: FieldView } | { readonly oneof: OneofView })[];
  readonly reserved: string;
  /** Lines of `//` that end the body. */
  readonly closing: readonly string[];
}

export interface EnumView extends Head {
  readonly members: readonly (Head & { readonly number: number })[];
  readonly reserved: string;
  readonly closing: readonly string[];
}

export interface ServiceView extends Head {
  readonly methods: readonly (Head & { readonly request: string; readonly response: string })[];
}

export interface AliasView extends Head {
  readonly type: string;
}

export type DeclarationView =
  | { readonly alias: AliasView }
  | { readonly message: MessageView }
  | { readonly enum: EnumView }
  | { readonly service: ServiceView };

export interface FileView {
  readonly header: readonly string[];
  /** Empty for none. */
  readonly packageName: string;
  readonly imports: readonly ImportView[];
  /** An annotation cannot reach the items of a list or map, so floats there go through a `type`. */
  readonly floats: readonly { readonly name: string; readonly type: string }[];
  readonly declarations: readonly DeclarationView[];
  readonly footer: readonly string[];
}

/** What converting one declaration needs. `comments` are those of the file that it came from. */
export interface Context {
  readonly comments: FileComments;
  marksOf(element: ProtoElement): Marks;
  /** Whether the file gets a `package` line, without which `export proto` spells names in its own way. */
  readonly hasPackage: boolean;
  readonly names: FileNames;
  readonly losses: Losses;
  /** Required fields that must become optional. */
  readonly endless: ReadonlySet<ProtoField>;
  /** The name of each float type's alias, made when first needed. */
  readonly floats: Map<string, string>;
}

export function headOf(
  context: Context,
  element: ProtoElement,
  name: string,
  annotations: readonly string[] = [],
): Head {
  if (element.hasOtherOptions) context.losses.note("options", element.span);
  return {
    ...context.comments.of(element),
    name,
    annotations: element.deprecated ? [...annotations, "@deprecated"] : annotations,
  };
}

/** The comments and the code of something that has no counterpart, to be left in its place as a comment. */
export function leftOut({ remarks, doc }: Comments, what: string): string[] {
  return [...remarks, ...doc, `Not carried over: ${what}`];
}

export function reservedOf(reserved: readonly Reserved[], rename: (name: string) => string[]): string {
  const entries = reserved.flatMap((entry) => {
    if (typeof entry === "string") return rename(entry).map(literal);
    return entry[0] === entry[1] ? `${entry[0]}` : `${entry[0]}..${entry[1]}`;
  });
  return [...new Set(entries)].join(", ");
}

export const identifier: RegExp = /^[A-Za-z_]\w*$/;

/** The name of an enum's or a union's member, in quotes if it needs them. */
export function memberName(name: string): string {
  return identifier.test(name) ? name : literal(name);
}
