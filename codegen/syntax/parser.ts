import { hasErrors } from "../model/finding.js";
import { parseAnnotations } from "./annotations.js";
import { Cursor, Mistake } from "./cursor.js";
import { decodeSource } from "./decode.js";
import { reportStrayDocs, takeDoc } from "./docs.js";
import { type Token, tokenize } from "./lexer.js";
import { parseClauses, parseEnumMember, parseMessageMember, parseMethod, parseUnionMember } from "./members.js";
import { Reporter } from "./reporter.js";
import { parseBody, parseStatements } from "./statements.js";
import type { FileNode, ImportNode, NamedNode, PackageNode, StatusNode, TopLevelNode } from "./tree.js";
import { parseType } from "./types.js";

export interface Parsed {
  /** As much as could be parsed. Undefined when the bytes could not even be read as text. */
  readonly tree: FileNode | undefined;
  readonly report: Reporter;
}

export function parse(displayPath: string, content: string | Uint8Array): Parsed {
  const { source, problem } = decodeSource(displayPath, content);
  const report = new Reporter(source);
  if (problem) {
    report.findings.push(problem);
    return { tree: undefined, report };
  }
  const cursor = new Cursor(report, tokenize(report));
  const { members: statements } = parseStatements(cursor, "file", parseTopLevel);
  // After a mistake, a doc comment may be stray only because what it describes was skipped.
  if (!hasErrors(report.findings)) reportStrayDocs(cursor);
  return { tree: { tokens: cursor.tokens, statements, brokenNames: cursor.brokenNames }, report };
}

function parseTopLevel(cursor: Cursor): TopLevelNode {
  const first = cursor.token;
  if (first.text === "import") return parseImport(cursor);
  if (first.text === "package") return parsePackage(cursor);
  if (!["type", "enum", "message", "union", "status", "service", "annotation"].includes(first.text)) {
    const hint =
      "a file holds `package`, `import`, `type`, `enum`, `message`, `union`, `status`, `service` and `annotation`";
    throw new Mistake(first, `expected a declaration, found \`${first.text}\``, hint);
  }
  const doc = takeDoc(cursor);
  cursor.next();
  const head = { first, doc, name: cursor.take("word", "a name") };
  switch (first.text) {
    case "type": {
      cursor.expect("=");
      const type = parseType(cursor);
      return { kind: "alias", ...head, type, annotations: parseAnnotations(cursor), last: cursor.previous };
    }
    case "enum": {
      const annotations = parseAnnotations(cursor);
      const body = parseBody(cursor, first, "enum", parseEnumMember);
      return { kind: "enum", ...head, annotations, body, last: body.close };
    }
    case "message": {
      const annotations = parseAnnotations(cursor);
      const body = parseBody(cursor, first, "message", parseMessageMember);
      return { kind: "message", ...head, annotations, body, last: body.close };
    }
    case "union": {
      const annotations = parseAnnotations(cursor);
      const body = parseBody(cursor, first, "union", parseUnionMember);
      return { kind: "union", ...head, annotations, body, last: body.close };
    }
    case "annotation": {
      const type = cursor.accept(":") && parseType(cursor);
      return { kind: "annotation", ...head, type, annotations: parseAnnotations(cursor), last: cursor.previous };
    }
    case "status":
      return parseStatus(cursor, head);
    default: {
      const clauses = parseClauses(cursor);
      const body = parseBody(cursor, first, "service", parseMethod);
      return { kind: "service", ...head, ...clauses, body, last: body.close };
    }
  }
}

function parseStatus(cursor: Cursor, head: Pick<NamedNode, "first" | "doc" | "name">): StatusNode {
  const hint = `a status has a number from 1025 to 64999: \`status ${head.name.text} = 4001\``;
  cursor.expect("=", hint);
  const number = cursor.take("number", "a number", hint);
  const type = cursor.accept(":") && parseType(cursor);
  const annotations = parseAnnotations(cursor);
  const hasBody = type === undefined && cursor.token.text === "{";
  const body = hasBody ? parseBody(cursor, head.first, "message", parseMessageMember) : undefined;
  return { kind: "status", ...head, number, type, annotations, body, last: cursor.previous };
}

function parsePackage(cursor: Cursor): PackageNode {
  const first = cursor.next();
  const parts: Token[] = [];
  do parts.push(cursor.take("word", "a name", "a package is written `package acme.shop.v1`"));
  while (cursor.accept("."));
  return { kind: "package", first, last: cursor.previous, parts };
}

function parseImport(cursor: Cursor): ImportNode {
  const first = cursor.next();
  const names: { name: Token; local: Token }[] = [];
  cursor.bracketed("{", "}", () => {
    do {
      const name = cursor.take("word", "a name to import");
      names.push({ name, local: cursor.accept("as") ? cursor.take("word", "a name") : name });
    } while (cursor.accept(",") && cursor.token.text !== "}");
  });
  cursor.expect("from");
  const from = cursor.take("string", "a path in quotes");
  return { kind: "import", first, last: from, names, from };
}
