import type { MethodKind } from "../../runtime/model/method.js";
import type { Declaration, Method, Schema, ServiceDeclaration, StatusDeclaration, Type } from "../model/model.js";
import { fieldsOf, type Resolved, resolveType } from "../model/types.js";
import { type Comparison, type Flow, orient, type Party, type Place, type Versions } from "./comparison.js";
import { pairFields } from "./messages.js";
import { pairUp, possibleHeirs } from "./pair.js";
import { comparePayloads, reportTypeChange } from "./values.js";

interface Endpoint {
  readonly service: ServiceDeclaration;
  readonly method: Method;
}

const kindNames: Record<MethodKind, string> = {
  unary: "a single call",
  serverStream: "a stream of responses",
  clientStream: "a stream of requests",
  duplex: "a stream both ways",
  notify: "a notification",
};

/** The flows, one for each codec, of something that a client or a server sends. */
export function flowsOf(party: Party, sender: "client" | "server", route: string): Flow[] {
  const writer = (party === "old-client") === (sender === "client") ? "before" : "after";
  return (["json", "binary"] as const).map((codec) => ({ party, codec, writer, route }));
}

function servicesAmong(declarations: readonly Declaration[]): ServiceDeclaration[] {
  return declarations.filter((declaration) => declaration.kind === "service");
}

function endpointsOf(services: readonly ServiceDeclaration[]): Endpoint[] {
  return services.flatMap((service) => service.methods.map((method) => ({ service, method })));
}

function methodsByName(endpoints: readonly Endpoint[]): Map<string, Endpoint> {
  const aliased = endpoints.flatMap((endpoint) => endpoint.method.aliases.map((alias) => [alias, endpoint] as const));
  return new Map([...endpoints.map((endpoint) => [endpoint.method.wireName, endpoint] as const), ...aliased]);
}

/** A service that only came along with a package's types is that package's to check. */
function isOwn({ service }: Endpoint): boolean {
  return service.file.packageName === undefined;
}

function resolvePayloads({ before, after }: Versions<Type | undefined>): Versions<Resolved | undefined> {
  return { before: before && resolveType(before), after: after && resolveType(after) };
}

export function compareServices(comparison: Comparison, schemas: Versions<Schema>, parties: readonly Party[]): void {
  const before = endpointsOf(servicesAmong(schemas.before.files.flatMap((file) => file.declarations))).filter(isOwn);
  const services = servicesAmong(possibleHeirs(schemas));
  const { kept, removed, added } = pairUp({ before, after: endpointsOf(services) }, [
    ({ service, method }) => `${service.file.path} ${service.name} ${method.wireName}`,
    ({ method }) => method.wireName,
  ]);

  const answering = { before: methodsByName(before), after: methodsByName(endpointsOf(services)) };

  for (const { service, method } of removed) {
    const aliased = answering.after.get(method.wireName);
    if (aliased?.method.aliases.includes(method.wireName)) {
      comparison.succeed({ before: service, after: aliased.service });
      compareMethods(comparison, { before: method, after: aliased.method }, "old-client");
      continue;
    }
    const namesakes = services.filter(({ name }) => name === service.name);
    const heir = namesakes.find(({ file }) => file.path === service.file.path) ?? namesakes[0];
    const survivor = heir?.methods.find(({ name }) => name === method.name);
    const place = {
      subject: method.wireName,
      span: (survivor ?? heir ?? method).span,
      ...(heir && { was: method.span }),
    };
    const fate = survivor === undefined ? "was removed" : `is now \`${survivor.wireName}\` on the wire`;
    comparison.report(
      "method-removed",
      place,
      `\`${method.wireName}\` ${fate}`,
      ...flowsOf("old-client", "client", ""),
    );
  }
  for (const { method } of parties.includes("old-server") ? added.filter(isOwn) : []) {
    const aliased = answering.before.get(method.wireName)?.method;
    const place = { subject: method.wireName, span: method.span };
    if (aliased?.aliases.includes(method.wireName))
      compareMethods(comparison, { before: aliased, after: method }, "old-server");
    else
      comparison.report("method-added", place, `\`${method.wireName}\` is new`, ...flowsOf("old-server", "client", ""));
  }
  for (const { method } of before) {
    for (const alias of method.aliases.filter((name) => !answering.after.has(name))) {
      const heir = answering.after.get(method.wireName)?.method;
      const place = { subject: alias, span: (heir ?? method).span, ...(heir && { was: method.span }) };
      comparison.report(
        "alias-removed",
        place,
        `Nothing answers to \`${alias}\` any more`,
        ...flowsOf("old-client", "client", ""),
      );
    }
  }
  for (const { before, after } of kept) {
    comparison.succeed({ before: before.service, after: after.service });
    for (const party of parties) compareMethods(comparison, { before: before.method, after: after.method }, party);
  }
}

function compareMethods(comparison: Comparison, methods: Versions<Method>, party: Party): void {
  const { before, after } = methods;
  const name = after.wireName;
  const place = { subject: name, span: after.span, was: before.span };
  const calls = flowsOf(party, "client", "");
  comparison.methods.push({ ...methods, party });
  if (before.name !== after.name) {
    comparison.report("renamed", place, `The method \`${after.name}\` was called \`${before.name}\``);
  }
  if (before.kind !== after.kind) {
    const summary = `\`${name}\` changed from ${kindNames[before.kind]} to ${kindNames[after.kind]}`;
    comparison.report("method-kind-changed", place, summary, ...calls);
  }
  const [client, server] = party === "old-client" ? [before, after] : [after, before];
  if (client.idempotent && !server.idempotent) {
    const summary = `\`${name}\` is ${after.idempotent ? "now" : "no longer"} @idempotent, so a client may repeat a call that the server does not expect twice`;
    comparison.report("idempotent-changed", place, summary, ...calls);
  }

  const requests = resolvePayloads({ before: before.request, after: after.request });
  for (const flow of flowsOf(party, "client", `the request of ${name}`)) {
    comparePayloads(comparison, requests, { ...place, subject: `${name}.request` }, flow);
    if (flow.codec === "json") comparePositions(comparison, methods, place, flow);
    if (flow.codec === "json" && before.request && after.request && before.bareParams !== after.bareParams) {
      comparison.report(
        "bare-params-changed",
        place,
        `\`${name}\` is ${after.bareParams ? "now" : "no longer"} @bareParams`,
        flow,
      );
    }
  }
  const responses = resolvePayloads({ before: before.response, after: after.response });
  for (const flow of flowsOf(party, "server", `the response of ${name}`)) {
    const response = { ...place, subject: `${name}.response` };
    // JSON-RPC spells a missing response as null, which no message reads.
    const { writer, reader } = orient(responses, flow);
    if (flow.codec === "json" && reader && !writer) reportTypeChange(comparison, responses, response, flow);
    else comparePayloads(comparison, responses, response, flow);
  }
  for (const flow of flowsOf(party, "server", `a status of ${name}`)) compareThrows(comparison, methods, place, flow);
}

/** JSON-RPC lets a caller give a request's fields as an array, in the order of their numbers. */
function comparePositions(comparison: Comparison, methods: Versions<Method>, place: Place, flow: Flow): void {
  if (methods.after.kind !== "unary" && methods.after.kind !== "notify") return;
  const { before, after } = resolvePayloads({ before: methods.before.request, after: methods.after.request });
  if (before?.type.kind !== "message" || after?.type.kind !== "message") return;
  const messages = { before: before.type.declaration, after: after.type.declaration };
  const { writer, reader } = orient(messages, flow);
  const readAs = new Map(
    pairFields(messages).kept.map((pair) => [orient(pair, flow).writer, orient(pair, flow).reader]),
  );
  const expected = fieldsOf(reader).sort((a, b) => a.number - b.number);
  const shifted = fieldsOf(writer)
    .sort((a, b) => a.number - b.number)
    .findIndex((field, position) => readAs.get(field) !== expected[position]);
  if (shifted === -1) return;
  const summary = `Positional JSON-RPC params of \`${place.subject}\` differ from param ${shifted + 1} on`;
  comparison.report("position-changed", place, summary, { ...flow, route: "" });
}

function compareThrows(comparison: Comparison, methods: Versions<Method>, place: Place, flow: Flow): void {
  const { kept, removed, added } = pairUp({ before: methods.before.throws, after: methods.after.throws }, [
    (status) => `${status.name} ${status.number}`,
    (status) => status.name,
    (status) => status.number,
  ]);
  for (const statuses of kept) compareStatuses(comparison, statuses, flow);
  const isNew = flow.writer === "after";
  for (const status of isNew ? added : removed) {
    const summary = `\`${place.subject}\` ${isNew ? "now" : "no longer"} throws \`${status.name}\`, which a client that does not know it sees as UnknownStatus`;
    comparison.report(isNew ? "status-added" : "status-removed", place, summary, { ...flow, route: "" });
  }
}

export function compareStatuses(comparison: Comparison, statuses: Versions<StatusDeclaration>, flow: Flow): void {
  const { before, after } = statuses;
  const place = { subject: after.name, span: after.span, was: before.span };
  comparison.succeed(statuses);
  if (before.number !== after.number) {
    const summary = `\`${after.name}\` moved from number ${before.number} to ${after.number}`;
    comparison.report("status-number-changed", place, summary, flow);
  } else if (flow.codec === "json" && before.jsonRpcCode !== after.jsonRpcCode) {
    const summary = `\`${after.name}\` moved from the JSON-RPC code ${before.jsonRpcCode} to ${after.jsonRpcCode}`;
    comparison.report("json-rpc-code-changed", place, summary, flow);
  }
  const [was, is] = [before, after].map(({ grpcCode = "FAILED_PRECONDITION" }) => grpcCode);
  if (was !== is)
    comparison.report("grpc-code-changed", place, `\`${after.name}\` moved from the gRPC code ${was} to ${is}`, flow);
  comparePayloads(comparison, resolvePayloads({ before: before.details, after: after.details }), place, flow);
}
