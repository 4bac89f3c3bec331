import type { Source, Span } from "../../model/finding.js";
import { Cursor } from "./cursor.js";
import { InvalidProto } from "./invalid.js";
import { textOf } from "./literals.js";
import { parseOptionStatement, parseString } from "./parse-options.js";
import { parseNested } from "./parse-types.js";
import { type Edition, editions, type FileNode, type Options, type PayloadNode, type ServiceNode } from "./tree.js";

/** Reads the text of a `.proto` file, up to its first mistake. */
export function parseProto(path: string, source: Source): FileNode {
  const cursor = new Cursor(source);
  const file: FileNode = {
    path,
    source,
    statements: cursor.statements,
    edition: "proto2",
    packageName: "",
    options: new Map(),
    imports: [],
    declarations: [],
    extensions: [],
  };
  while (cursor.peek().kind !== "end") {
    if (!cursor.accept(";")) parseTopLevel(cursor, file, cursor.statementSpan);
  }
  return file;
}

function parseEdition(cursor: Cursor): Edition {
  const keyword = cursor.next().text;
  cursor.expect("=");
  const value = parseString(cursor);
  cursor.expect(";");
  const known: readonly Edition[] = keyword === "syntax" ? ["proto2", "proto3"] : editions;
  const edition = known.find((name) => name === textOf(value));
  if (edition === undefined) throw new InvalidProto(value.span, `the ${keyword} must be one of ${known.join(", ")}`);
  return edition;
}

function parseTopLevel(cursor: Cursor, file: FileNode, span: Span): void {
  if (cursor.accept("package")) {
    if (file.packageName !== "") throw new InvalidProto(span, "a file has only one `package`");
    if (cursor.peek().text === ".") throw cursor.unexpected("a name");
    file.packageName = cursor.dottedName("a name");
    cursor.expect(";");
  } else if (cursor.accept("import")) {
    const modifier = cursor.accept("public", "weak", "option");
    file.imports.push({ path: textOf(parseString(cursor)), modifier, span });
    cursor.expect(";");
  } else if (cursor.accept("option")) {
    parseOptionStatement(cursor, file.options);
  } else if (cursor.accept("service")) {
    file.declarations.push(parseService(cursor, span));
  } else if (["syntax", "edition"].includes(cursor.peek().text)) {
    if (file.declarations.length > 0 || file.edition !== "proto2") {
      throw new InvalidProto(span, "`syntax` or `edition` must come before any declaration, and only once");
    }
    file.edition = parseEdition(cursor);
  } else if (!parseNested({ cursor, file, parent: undefined, depth: 0 }, span)) {
    throw cursor.unexpected("a declaration");
  }
}

function parseService(cursor: Cursor, span: Span): ServiceNode {
  const service: ServiceNode = { kind: "service", name: cursor.word("a name"), span, options: new Map(), methods: [] };
  cursor.block((span) => {
    if (cursor.accept("option")) return parseOptionStatement(cursor, service.options);
    cursor.expect("rpc");
    const name = cursor.word("the method's name");
    const request = parsePayload(cursor);
    cursor.expect("returns");
    const response = parsePayload(cursor);
    service.methods.push({ name, span, request, response, options: parseMethodOptions(cursor) });
  });
  return service;
}

function parsePayload(cursor: Cursor): PayloadNode {
  cursor.expect("(");
  const stream = cursor.peek(1).text !== ")" && cursor.accept("stream") !== undefined;
  const type = cursor.dottedName("the name of a message");
  cursor.expect(")");
  return { type, stream };
}

function parseMethodOptions(cursor: Cursor): Options {
  const options: Options = new Map();
  if (cursor.peek().text !== "{") {
    cursor.expect(";");
    return options;
  }
  cursor.block(() => {
    cursor.expect("option");
    parseOptionStatement(cursor, options);
  });
  return options;
}
