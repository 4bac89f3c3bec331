import type { MethodKind } from "../../runtime/model/method.js";
import type { Finding } from "../model/finding.js";
import type { Method, ServiceDeclaration, Type } from "../model/model.js";
import { isCollection, resolveType } from "../model/types.js";
import type { Token } from "../syntax/lexer.js";
import type { Reporter } from "../syntax/reporter.js";
import type { MethodNode, PayloadNode, ServiceNode, TypeNode } from "../syntax/tree.js";
import { type Annotated, type Annotations, type Applied, readNamed } from "./annotations.js";
import { checkMapKeys } from "./constraints.js";
import { readUses } from "./declared-annotations.js";
import { rangeOf, type Scope } from "./scope.js";
import { throwsReader } from "./statuses.js";

const maxWireNameBytes = 255;

export function checkPayload(scope: Scope, node: TypeNode | undefined): Type | undefined {
  if (node === undefined) return undefined;
  const type = scope.type(node);
  checkMapKeys(scope.report, node, type);
  return type;
}

export function checkService(
  scope: Scope,
  service: ServiceNode,
  annotated: Annotated,
): Pick<ServiceDeclaration, "wireName" | "methods" | "annotations"> {
  const { report } = scope;
  const { name: renamed } = annotated.annotations;
  const prefix = (renamed?.argument ?? service.name).value;
  if (renamed && prefix === "") report.error("wire-name", rangeOf(renamed), "a name on the wire cannot be empty");
  const otherPrefixes = aliasesIn(annotated.annotations);
  for (const alias of otherPrefixes.filter(({ value }) => value === "")) checkWireName(report, alias, "");
  const readThrows = throwsReader(scope);
  const shared = readThrows(service.throws);
  const inherited = readUses(scope, annotated);
  const names = new Map<string, Token>();
  const wireNames = new Map<string, Token>();
  const allAliases: Alias[] = [];

  const methods = service.body.members.map((node): Method => {
    const own = readNamed(scope, node, "method");
    const { named, annotations } = own;
    const place = annotations.name?.argument ?? node.name;
    const wireName = annotations.name ? place.value : `${prefix}.${named.name}`;
    const [sameName, sameWireName] = [names.get(named.name), wireNames.get(wireName)];
    if (sameName) {
      report.duplicate("duplicate-name", node.name, sameName, `the name \`${named.name}\` is used twice`);
    } else if (sameWireName) {
      const message = `two methods are called ${JSON.stringify(wireName)} on the wire`;
      report.duplicate("duplicate-wire-name", place, sameWireName, message);
    }
    names.set(named.name, sameName ?? node.name);
    wireNames.set(wireName, sameWireName ?? place);
    checkWireName(report, place, wireName, 'give it another with `@name("…")`');
    if (node.kind === "notify") checkNotification(report, node);
    const aliases = [
      ...aliasesIn(annotations).map((token) => ({ token, name: token.value })),
      ...(annotations.name || sameName ? [] : otherPrefixes).map((token) => ({
        token,
        name: `${token.value}.${named.name}`,
      })),
    ];
    allAliases.push(...aliases);
    const thrown = readThrows(node.throws, shared);
    const request = checkPayload(scope, node.request?.type);
    return {
      kind: methodKind(node),
      ...named,
      wireName,
      request,
      response: checkPayload(scope, node.response?.type),
      throws: node.kind === "notify" ? [] : [...new Set([...thrown.keys(), ...shared.keys()])],
      idempotent: annotations.idempotent !== undefined,
      aliases: aliases.map(({ name }) => name),
      bareParams: checkBareParams(report, annotations.bareParams, node, request),
      annotations: readUses(scope, own, inherited),
    };
  });
  checkWireAliases(report, allAliases, wireNames);
  return { wireName: prefix, methods, annotations: inherited };
}

interface Alias {
  readonly token: Token;
  readonly name: string;
}

function aliasesIn({ alias }: Annotations): Token[] {
  return alias?.arguments.map(({ first }) => first) ?? [];
}

function checkWireAliases(report: Reporter, aliases: readonly Alias[], wireNames: Map<string, Token>): void {
  for (const { token, name } of aliases) {
    const holder = wireNames.get(name);
    wireNames.set(name, holder ?? token);
    checkWireName(report, token, name, "choose another alias");
    if (holder === undefined) continue;
    report.error("alias-clash", token, `this service answers to ${JSON.stringify(name)} already`, {
      hint: "a name on the wire leads to one method; remove this alias, or choose another",
      related: [{ message: "the name is taken here", span: report.span(holder) }],
    });
  }
}

/** Two services may have a wire name in common, as long as no server has both. With an alias, that is hardly meant. */
export function findSharedAliases(services: readonly ServiceDeclaration[]): Finding[] {
  const methods = services.flatMap((service) => service.methods.map((method) => ({ service, method })));
  const holders = new Map(methods.map((one) => [one.method.wireName, one]));
  return methods.flatMap(({ service, method }) =>
    method.aliases.flatMap((alias): Finding[] => {
      const holder = holders.get(alias);
      if (holder === undefined) holders.set(alias, { service, method });
      if (holder === undefined || holder.service === service) return [];
      const message = `the service \`${holder.service.name}\` answers to ${JSON.stringify(alias)} too`;
      const hint = "no server can have both services; remove the alias, or the other method";
      const related = [{ message: "the other method", span: holder.method.span }];
      return [{ severity: "warning", rule: "alias-clash", message, span: method.span, hint, related }];
    }),
  );
}

function checkBareParams(
  report: Reporter,
  bare: Applied | undefined,
  node: MethodNode,
  request: Type | undefined,
): boolean {
  if (bare === undefined) return false;
  const value = request && resolveType(request);
  const isJson = value?.type.kind === "scalar" && value.type.name === "json";
  if (node.request?.stream || node.response?.stream) {
    report.error("bare-params", rangeOf(bare), "`@bareParams` is for JSON-RPC, which has no streams", {
      hint: "remove it",
    });
  } else if (!value || !(isCollection(value) || isJson || value.type.kind === "error")) {
    const isObject = value?.type.kind === "message" || value?.type.kind === "union";
    const hint = isObject
      ? "remove it; this request is `params` itself already"
      : "remove it; `params` is an array or an object";
    report.error("bare-params", rangeOf(bare), "`@bareParams` needs a request that is a list, a map or `json`", {
      hint,
    });
  }
  return true;
}

function methodKind({ kind, request, response }: MethodNode): MethodKind {
  if (kind === "notify") return "notify";
  if (request?.stream) return response?.stream ? "duplex" : "clientStream";
  return response?.stream ? "serverStream" : "unary";
}

function checkWireName(report: Reporter, place: Token, wireName: string, hint?: string): void {
  const bytes = Buffer.byteLength(wireName);
  if (bytes === 0) {
    report.error("wire-name", place, "a name on the wire cannot be empty");
  } else if (bytes > maxWireNameBytes) {
    const message = `this method's name on the wire takes ${bytes} bytes, and the limit is ${maxWireNameBytes}`;
    report.error("wire-name", place, message, { hint });
  } else if (wireName === "PROTOCHECK" || wireName.startsWith("rpc.")) {
    const message = `the wire name ${JSON.stringify(wireName)} is reserved: the protocol uses PROTOCHECK and rpc.*`;
    report.error("wire-name", place, message, { hint });
  }
}

function checkNotification(report: Reporter, { request, response, throws }: MethodNode): void {
  const details = { hint: "write `rpc` instead of `notify`" };
  const whole = ({ stream, type }: PayloadNode): ReturnType<typeof rangeOf> =>
    rangeOf({ first: stream ?? type.first, last: type.last });
  if (request?.stream) report.error("notify-shape", whole(request), "a notification cannot be a stream", details);
  if (response) report.error("notify-shape", whole(response), "a notification has no response", details);
  if (throws[0]) report.error("notify-shape", throws[0], "a notification has no reply to carry a status", details);
}
