import { mapEntryName } from "../../../runtime/protobuf/names.js";
import type { Finding } from "../../model/finding.js";
import { collecting } from "./invalid.js";
import { checkMembers, linkField, linkMethod, type Surroundings } from "./members.js";
import type { ProtoDeclaration, ProtoElement, ProtoFile, ProtoMessage } from "./model.js";
import { editionFeatures, elementOf, type Features, inheritFeatures } from "./options.js";
import { qualify, Symbols } from "./symbols.js";
import type { DeclarationNode, ExtensionNode, FileNode, MessageNode, NamedNode } from "./tree.js";

/** A file whose declarations exist, and do not have their fields and methods yet. */
interface Outline {
  readonly node: FileNode;
  readonly file: ProtoFile;
  readonly features: Features;
  readonly declarations: Map<DeclarationNode | undefined, ProtoDeclaration>;
}

/** Resolves a set of files that holds all that they import. The result is whole only if nothing is added to `findings`. */
export function link(nodes: readonly FileNode[], findings: Finding[]): ProtoFile[] {
  const symbols = new Symbols(nodes);
  const outlines = nodes.flatMap((node) => collecting(findings, () => outline(node, symbols)) ?? []);
  if (outlines.length === nodes.length) for (const each of outlines) fill(each, symbols, findings);
  return outlines.map(({ file }) => file);
}

function outline(node: FileNode, symbols: Symbols): Outline {
  const { path, packageName, source, statements } = node;
  const file: ProtoFile = { path, packageName, source, statements, declarations: [], extensions: [] };
  const features = inheritFeatures(editionFeatures[node.edition], node.options);
  const declarations: Outline["declarations"] = new Map();
  for (const written of node.declarations) {
    const outer = written.kind === "service" ? undefined : declarations.get(written.parent);
    const declaration = emptyDeclaration(written, file, outer?.kind === "message" ? outer : undefined);
    symbols.declare(declaration, isExported(written, features));
    for (const { name, mapKey } of written.kind === "message" ? written.fields : []) {
      if (mapKey !== undefined) symbols.declareMapEntry(qualify(declaration.fullName, mapEntryName(name)), path);
    }
    declarations.set(written, declaration);
    file.declarations.push(declaration);
  }
  return { node, file, features, declarations };
}

function emptyDeclaration(node: DeclarationNode, file: ProtoFile, parent: ProtoMessage | undefined): ProtoDeclaration {
  const head = { ...elementOf(node), fullName: qualify(parent?.fullName ?? file.packageName, node.name), file, parent };
  if (node.kind === "service") return { kind: "service", ...head, methods: [] };
  if (node.kind === "message") return { kind: "message", ...head, fields: [], reserved: node.reserved };
  const values = node.values.map((value) => ({ ...elementOf(value), number: value.number }));
  return { kind: "enum", ...head, values, reserved: node.reserved };
}

function isExported(node: DeclarationNode, { visibility }: Features): boolean {
  if (node.kind === "service") return true;
  if (node.visibility !== undefined) return node.visibility === "export";
  return visibility === "EXPORT_ALL" || (visibility === "EXPORT_TOP_LEVEL" && node.parent === undefined);
}

function fill({ node, file, features, declarations }: Outline, symbols: Symbols, findings: Finding[]): void {
  const resolve = symbols.resolverOf(node);
  const inside = (message: MessageNode | undefined): Surroundings => ({
    edition: node.edition,
    features: message ? inheritFeatures(inside(message.parent).features, message.options) : features,
    scope: declarations.get(message)?.fullName ?? file.packageName,
    resolve,
  });

  for (const written of node.declarations) {
    const declaration = declarations.get(written);
    collecting(findings, () => {
      checkMembers(written);
      if (written.kind === "message" && declaration?.kind === "message") {
        fillMessage(inside(written), written, declaration, findings);
      } else if (written.kind === "service" && declaration?.kind === "service") {
        const around = inside(undefined);
        for (const method of written.methods)
          collecting(findings, () => declaration.methods.push(linkMethod(around, method)));
      }
    });
  }

  // Extensions are left out of the result, so one of an unknown message does no harm.
  const extendedName = ({ extendee, parent, span }: ExtensionNode): string =>
    collecting([], () => resolve(extendee, inside(parent).scope, span))?.fullName ?? extendee;
  for (const extension of node.extensions) {
    const { name, span, extendee } = extension;
    const isOption = /^\.?google\.protobuf\.\w+Options$/.test(extendedName(extension));
    file.extensions.push({ name, span, extendee, isOption });
  }
}

function fillMessage(around: Surroundings, node: MessageNode, message: ProtoMessage, findings: Finding[]): void {
  const oneofs = new Map<NamedNode | undefined, ProtoElement>();
  for (const field of node.fields) {
    if (field.oneof && !oneofs.has(field.oneof)) oneofs.set(field.oneof, elementOf(field.oneof));
    collecting(findings, () => message.fields.push(linkField(around, field, oneofs.get(field.oneof))));
  }
}
