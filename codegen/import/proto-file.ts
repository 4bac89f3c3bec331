import protobuf from "protobufjs";
import type { Finding, Source, Span } from "../model/finding.js";
import { numberedText, type Statement, splitStatements, statementOnLine } from "./statements.js";

export type ProtoType = protobuf.Type | protobuf.Enum;
export type ProtoDeclaration = ProtoType | protobuf.Service;

/** One `.proto` file, whose declarations have been added to the run's protobufjs root. */
export interface ProtoFile {
  /** As an `import` names it: `google/pubsub/v1/pubsub.proto`. */
  readonly path: string;
  readonly packageName?: string | undefined;
  readonly source: Source;
  /** Empty for a well-known file that protobufjs has only in parsed form. */
  readonly statements: readonly Statement[];
  /** In the order written, nested ones included. */
  readonly declarations: ProtoDeclaration[];
  readonly extensions: protobuf.Field[];
}

export interface ProtoImport {
  readonly path: string;
  readonly weak: boolean;
  readonly span: Span;
}

/** What protobufjs hands back as a declaration's comment is the index of its statement. */
export function statementOf(file: ProtoFile, comment: string | null | undefined): Statement | undefined {
  return comment ? file.statements[Number(comment)] : undefined;
}

export function spanOf(file: ProtoFile, comment: string | null | undefined): Span {
  return statementOf(file, comment)?.span ?? { source: file.source, start: 0, end: 0 };
}

export function inOrderWritten(one: protobuf.ReflectionObject, other: protobuf.ReflectionObject): number {
  return Number(one.comment ?? 0) - Number(other.comment ?? 0);
}

export function emptyFile(path: string, source: Source): ProtoFile {
  return { path, source, statements: [], declarations: [], extensions: [] };
}

/** Adds a file's declarations to `root`. */
export function parseProto(
  root: protobuf.Root,
  path: string,
  source: Source,
): { file: ProtoFile; imports: ProtoImport[] } | Finding {
  const statements = splitStatements(source);
  const fileStart = { source, start: 0, end: 0 };
  const unreadable = statements.find(({ code }) => /^[^"'=]*\b__proto__\b/.test(code));
  if (unreadable) {
    const message = "protobufjs silently drops anything called `__proto__`";
    return { severity: "error", rule: "proto-syntax", message, span: unreadable.span, hint: "rename it" };
  }

  try {
    Object.assign(protobuf.parse, { filename: path });
    const parsed = protobuf.parse(numberedText(statements), root, { keepCase: true, alternateCommentMode: true });
    const imports = [...(parsed.imports ?? []), ...(parsed.weakImports ?? [])].map((imported) => ({
      path: imported,
      weak: parsed.weakImports?.includes(imported) ?? false,
      span:
        statements.find(({ code }) => code.startsWith("import") && code.split(/["']/).includes(imported))?.span ??
        fileStart,
    }));
    return { file: { ...emptyFile(path, source), packageName: parsed.package, statements }, imports };
  } catch (error) {
    const text = error instanceof Error ? error.message : String(error);
    const [, cause = text, line] = /^(.*?) \((?:.*, )?line (\d+)\)$/s.exec(text) ?? [];
    const span = line === undefined ? undefined : statementOnLine(statements, Number(line))?.span;
    const message = `this is not valid protobuf: ${cause.replace(/illegal .*'null'.*/, "unexpected end of file")}`;
    return { severity: "error", rule: "proto-syntax", message, span: span ?? fileStart };
  }
}
