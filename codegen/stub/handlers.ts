import {
  type ClassDeclaration,
  type ClassExpression,
  Node,
  type ObjectLiteralExpression,
  Scope,
  type SourceFile,
  SyntaxKind,
} from "ts-morph";

/** An object or class that holds a service's handlers. */
export type Holder = ObjectLiteralExpression | ClassDeclaration | ClassExpression;

/** The exported names of a service's handler type and of its value. */
export interface ServiceNames {
  readonly handlers: string;
  readonly service: string;
}

export function isClass(node: Node | undefined): node is ClassDeclaration | ClassExpression {
  return Node.isClassDeclaration(node) || Node.isClassExpression(node);
}

/** The places where a file refers to an export, under its own name, an alias or a namespace. */
function referencesTo(file: SourceFile, exported: string): Node[] {
  const specifiers = file.getDescendantsOfKind(SyntaxKind.ImportSpecifier);
  const aliases = specifiers.flatMap(
    (specifier) => (specifier.getName() === exported && specifier.getAliasNode()?.getText()) || [],
  );
  return file
    .getDescendantsOfKind(SyntaxKind.Identifier)
    .filter((identifier) => [exported, ...aliases].includes(identifier.getText()))
    .map((identifier) => {
      const parent = identifier.getParent();
      const isQualified = Node.isQualifiedName(parent) || Node.isPropertyAccessExpression(parent);
      return isQualified && parent.getEnd() === identifier.getEnd() ? parent : identifier;
    });
}

/** The expressions or classes that a type describes. */
function typedBy(type: Node | undefined): (Node | undefined)[] {
  const owner = type?.getParent();
  if (Node.isHeritageClause(owner)) return [owner.getParent()];
  if (!Node.isTypeReference(type) && !Node.isIntersectionTypeNode(type)) return [];
  if (Node.isIntersectionTypeNode(owner)) return typedBy(owner);
  if (Node.isTypeReference(owner))
    return /^(?:Promise|Readonly)$/.test(owner.getTypeName().getText()) ? typedBy(owner) : [];
  if (Node.isSatisfiesExpression(owner) || Node.isAsExpression(owner)) return [owner.getExpression()];
  if (Node.isVariableDeclaration(owner) || Node.isPropertyDeclaration(owner)) return [owner.getInitializer()];
  if (!isFunction(owner) || !(Node.isBodied(owner) || Node.isBodyable(owner))) return [];
  const returns = owner
    .getDescendantsOfKind(SyntaxKind.ReturnStatement)
    .filter((statement) => statement.getFirstAncestor(isFunction) === owner);
  return [owner.getBody(), ...returns.map((statement) => statement.getExpression())];
}

function isFunction(node: Node | undefined): boolean {
  return Node.isFunctionLikeDeclaration(node) || Node.isFunctionExpression(node);
}

/** The second argument of `server.add(Shop, …)`. */
function servedWith(reference: Node): Node | undefined {
  const call = reference.getParent();
  if (!Node.isCallExpression(call) || !/(?:^|\.)add$/.test(call.getExpression().getText())) return undefined;
  const [service, handlers] = call.getArguments();
  return service === reference ? handlers : undefined;
}

/** Follows names and wrappers to the object or class itself, as long as that is in the same file. */
function holderBehind(start: Node | undefined): Holder | undefined {
  const seen = new Set<Node>();
  for (let node = start; node !== undefined && !seen.has(node); ) {
    seen.add(node);
    if (Node.isObjectLiteralExpression(node) || isClass(node)) return node;
    if (Node.isIdentifier(node)) node = node.getSymbol()?.getValueDeclaration();
    else if (Node.isVariableDeclaration(node)) node = node.getInitializer();
    else if (
      Node.isParenthesizedExpression(node) ||
      Node.isSatisfiesExpression(node) ||
      Node.isAsExpression(node) ||
      Node.isNewExpression(node)
    )
      node = node.getExpression();
  }
  return undefined;
}

export function findHolders(file: SourceFile, names: ServiceNames): Holder[] {
  const candidates = [
    ...referencesTo(file, names.handlers).flatMap((reference) => typedBy(reference.getParent())),
    ...referencesTo(file, names.service).map(servedWith),
  ];
  return [...new Set(candidates.flatMap((node) => holderBehind(node) ?? []))].filter(
    (holder) => holder.getSourceFile() === file,
  );
}

/** The types that a holder has beside the handler type, in `implements A, B` or `A & B`. */
export function otherTypesOf(holder: Holder, names: ServiceNames): Node[] {
  return referencesTo(holder.getSourceFile(), names.handlers).flatMap((reference): Node[] => {
    const type = reference.getParent();
    const list = type?.getParent();
    if (!Node.isHeritageClause(list) && !Node.isIntersectionTypeNode(list)) return [];
    if (!typedBy(type).some((node) => holderBehind(node) === holder)) return [];
    return list.getTypeNodes().filter((other) => other !== type);
  });
}

/** A sign of handlers in a form that `findHolders` cannot follow. */
export function findMention(file: SourceFile, names: ServiceNames): Node | undefined {
  const uses = referencesTo(file, names.handlers).filter((node) => !Node.isImportSpecifier(node.getParent()));
  return uses[0] ?? referencesTo(file, names.service).find(servedWith);
}

/** Whether a holder's methods get their types from where it stands, and need none written out. */
export function isTypedInPlace(holder: Holder): boolean {
  const parent = holder.getParent();
  return !isClass(holder) && !(Node.isVariableDeclaration(parent) && parent.getTypeNode() === undefined);
}

export function membersOf(holder: Holder): Node[] {
  return isClass(holder) ? holder.getMembers() : holder.getProperties();
}

/** The members that a class declares in its constructor's parameters. */
export function parameterPropertiesOf(holder: Holder): string[] {
  const parameters = isClass(holder) ? holder.getConstructors().flatMap((made) => made.getParameters()) : [];
  return parameters.filter((parameter) => parameter.isParameterProperty()).map((parameter) => parameter.getName());
}

export function nameOf(member: Node): { readonly text: string; readonly node: Node } | undefined {
  if (!Node.hasName(member) || (Node.isStaticable(member) && member.isStatic())) return undefined;
  const node = member.getNameNode();
  return { text: node.getText().replace(/^\[?["'`](.*)["'`]\]?$/, "$1"), node };
}

/** In a class, only a public function can have been a handler. The rest are its state and its helpers. */
export function mayBeHandler(member: Node): boolean {
  if (!Node.isScoped(member))
    return !Node.isPropertyAssignment(member) || !Node.isLiteralExpression(member.getInitializer());
  const isCallable =
    Node.isMethodDeclaration(member) || (Node.isPropertyDeclaration(member) && isFunction(member.getInitializer()));
  return isCallable && member.getScope() === Scope.Public && !nameOf(member)?.text.startsWith("#");
}

/** What a holder takes from elsewhere: its spreads, or its base class. */
export function sourcesOf(holder: Holder): Node[] {
  if (isClass(holder)) return [holder.getExtends() ?? []].flat();
  return holder.getProperties().flatMap((member) => (Node.isSpreadAssignment(member) ? member.getExpression() : []));
}
