import { Status } from "../../runtime/errors/status.js";
import { grpcCodes } from "../model/annotations.js";
import type { StatusDeclaration } from "../model/model.js";
import type { Token } from "../syntax/lexer.js";
import type { Reporter } from "../syntax/reporter.js";
import type { StatusNode } from "../syntax/tree.js";
import type { Annotations } from "./annotations.js";
import { enumNumbers, readNumber } from "./numbering.js";
import type { Scope } from "./scope.js";

const specifiedCodes = new Map([
  [-32700, "Parse error"],
  [-32600, "Invalid Request"],
  [-32601, "Method not found"],
  [-32602, "Invalid params"],
  [-32603, "Internal error"],
]);

/** Checks a status's name and gives its numbers, or NaN for one that is wrong. */
export function checkStatus(
  scope: Scope,
  { name, number: written }: StatusNode,
  { jsonRpc, grpc }: Annotations,
): Pick<StatusDeclaration, "number" | "jsonRpcCode" | "grpcCode"> {
  const { report } = scope;
  if (name.text === "UnknownStatus" || (name.text !== "Ok" && Object.hasOwn(Status, name.text))) {
    report.error("reserved-name", name, `\`${name.text}\` is the name of a system error`, {
      hint: "callers tell errors apart by name; choose another",
    });
  }
  const hint = written.text.startsWith("-")
    ? `give it a number in that range, and \`@jsonRpc(${written.text})\` for its code on JSON-RPC`
    : "Petrel owns the numbers below, and the runtime those above";
  const number = readNumber(report, written, { noun: "status", least: 1025, most: 64_999 }, hint) ?? Number.NaN;
  return {
    number,
    jsonRpcCode: jsonRpc?.argument ? readJsonRpcCode(report, jsonRpc.argument) : number,
    grpcCode: grpc?.argument && readGrpcCode(scope, grpc.argument),
  };
}

function readJsonRpcCode(report: Reporter, token: Token): number {
  const code = readNumber(report, token, { ...enumNumbers, noun: "JSON-RPC error" }) ?? Number.NaN;
  const meaning = specifiedCodes.get(code);
  if (meaning === undefined) return code;
  report.error("json-rpc-code", token, `JSON-RPC keeps ${code} for "${meaning}"`, {
    hint: "callers get that as a system error already; choose another code, such as one from -32099 to -32000",
  });
  return Number.NaN;
}

function readGrpcCode({ report, run }: Scope, token: Token): string | undefined {
  if (grpcCodes.includes(token.value)) return token.value;
  const hint = run.suggester.hint(token.value, grpcCodes) ?? `the codes are ${grpcCodes.join(", ")}`;
  report.error("grpc-code", token, `gRPC has no error code ${token.text}`, { hint });
  return undefined;
}

/** The statuses of a `throws` list, each with the name that lists it. */
export type Thrown = ReadonlyMap<StatusDeclaration, Token>;

/** Reads the `throws` lists of one service, within which a number or a name stands for one status only. */
export function throwsReader(scope: Scope): (names: readonly Token[], shared?: Thrown) => Thrown {
  const { report } = scope;
  const seen = new Set<StatusDeclaration>();
  const holders = new Map<number | string, Token>();
  return (names, shared = new Map()) => {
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
        const common = typeof key === "number" ? `have the number ${key}` : `are declared as \`${key}\``;
        const message = `\`${holder.text}\` and \`${name.text}\` both ${common}`;
        report.duplicate("duplicate-status", name, holder, message, "a service's callers could not tell them apart");
      }
    }
    checkJsonRpcCodes(report, listed, shared);
    return listed;
  };
}

/** Foreign servers give one code different meanings in different methods, so it need only be distinct within each. */
function checkJsonRpcCodes(report: Reporter, listed: Thrown, shared: Thrown): void {
  const holders = new Map([...shared].map(([status, name]) => [status.jsonRpcCode, { status, name }]));
  for (const [status, name] of listed) {
    const holder = holders.get(status.jsonRpcCode);
    if (holder === undefined) holders.set(status.jsonRpcCode, { status, name });
    // Two statuses of one number have been reported as such.
    if (holder === undefined || holder.status.number === status.number || Number.isNaN(status.jsonRpcCode)) continue;
    const message = `\`${holder.name.text}\` and \`${name.text}\` both have the JSON-RPC code ${status.jsonRpcCode}`;
    const hint = "a caller could not tell them apart; give one of them another with `@jsonRpc`";
    report.duplicate("duplicate-json-rpc-code", name, holder.name, message, hint);
  }
}
