import type { MethodKind } from "../../runtime/call/method.js";
import { Status } from "../../runtime/errors/status.js";
import type { Method, ServiceDeclaration, StatusDeclaration, Type } from "../model/model.js";
import type { Token } from "../syntax/lexer.js";
import type { Reporter } from "../syntax/reporter.js";
import type { MethodNode, PayloadNode, ServiceNode, StatusNode, TypeNode } from "../syntax/tree.js";
import { type Annotations, readNamed } from "./annotations.js";
import { checkMapKeys } from "./constraints.js";
import { readNumber } from "./numbering.js";
import { rangeOf, type Scope } from "./scope.js";

const maxWireNameBytes = 255;

/** Checks a status's name and gives its number, or NaN when that is wrong. */
export function checkStatus(report: Reporter, { name, number }: StatusNode): number {
  if (name.text === "UnknownStatus" || (name.text !== "Ok" && Object.hasOwn(Status, name.text))) {
    report.error("reserved-name", name, `\`${name.text}\` is the name of a system error`, {
      hint: "callers tell errors apart by name; choose another",
    });
  }
  const hint = "Petrel owns the numbers below, and the runtime those above";
  return readNumber(report, number, { noun: "status", least: 1025, most: 64_999 }, hint) ?? Number.NaN;
}

export function checkPayload(scope: Scope, node: TypeNode | undefined): Type | undefined {
  if (node === undefined) return undefined;
  const type = scope.type(node);
  checkMapKeys(scope.report, node, type);
  return type;
}

export function checkService(
  scope: Scope,
  service: ServiceNode,
  { name: renamed }: Annotations,
): Pick<ServiceDeclaration, "wireName" | "methods"> {
  const { report } = scope;
  const prefix = (renamed?.argument ?? service.name).value;
  if (renamed && prefix === "") report.error("wire-name", rangeOf(renamed), "a name on the wire cannot be empty");
  const readThrows = throwsReader(scope);
  const shared = readThrows(service.throws);
  const names = new Map<string, Token>();
  const wireNames = new Map<string, Token>();

  const methods = service.body.members.map((node): Method => {
    const { named, annotations } = readNamed(scope, node, "method");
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
    checkWireName(report, place, wireName);
    if (node.kind === "notify") checkNotification(report, node);
    const own = readThrows(node.throws);
    return {
      ...named,
      kind: methodKind(node),
      wireName,
      request: checkPayload(scope, node.request?.type),
      response: checkPayload(scope, node.response?.type),
      throws: node.kind === "notify" ? [] : [...new Set([...own, ...shared])],
      idempotent: annotations.idempotent !== undefined,
    };
  });
  return { wireName: prefix, methods };
}

function methodKind({ kind, request, response }: MethodNode): MethodKind {
  if (kind === "notify") return "notify";
  if (request?.stream) return response?.stream ? "duplex" : "clientStream";
  return response?.stream ? "serverStream" : "unary";
}

function checkWireName(report: Reporter, place: Token, wireName: string): void {
  const bytes = Buffer.byteLength(wireName);
  const hint = 'give it another with `@name("…")`';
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

/** Reads the `throws` lists of one service, within which a number or a name stands for one status only. */
function throwsReader(scope: Scope): (names: readonly Token[]) => StatusDeclaration[] {
  const { report } = scope;
  const seen = new Set<StatusDeclaration>();
  const holders = new Map<number | string, Token>();
  return (names) => {
    const listed = new Map<StatusDeclaration, Token>();
    for (const name of names) {
      const status = scope.status(name);
      if (status === undefined) continue;
      const earlier = listed.get(status);
      if (earlier) report.duplicate("duplicate-throws", name, earlier, `\`${name.text}\` is listed twice`);
      else listed.set(status, name);
      if (seen.has(status)) continue;
      seen.add(status);
      for (const key of Number.isNaN(status.number) ? [] : [status.number, status.name]) {
        const holder = holders.get(key);
        holders.set(key, holder ?? name);
        if (holder === undefined) continue;
        const shared = typeof key === "number" ? `have the number ${key}` : `are declared as \`${key}\``;
        const message = `\`${holder.text}\` and \`${name.text}\` both ${shared}`;
        report.duplicate("duplicate-status", name, holder, message, "a service's callers could not tell them apart");
      }
    }
    return [...listed.keys()];
  };
}
