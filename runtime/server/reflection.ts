import type { Router } from "../call/router.js";
import { utf8Encoder } from "../codec/utf8.js";
import { Status } from "../errors/status.js";
import type { ServerCore } from "./core.js";
import { openRpcDraft } from "./openrpc.js";
import type { UntypedReply } from "./untyped-handler.js";

/** A router only ever gains routes, so their number tells whether its document is still good. */
const documents = new WeakMap<Router, { readonly routes: number; readonly document: Promise<object> }>();

/** Answers `rpc.discover`. The payload is JSON on every wire, so that a peer needs no schema to read it. */
export async function discover(
  { endpoint: { router, limits }, connections }: ServerCore,
  startedAt: number,
): Promise<UntypedReply> {
  let known = documents.get(router);
  if (known?.routes !== router.routes.size) {
    known = { routes: router.routes.size, document: documentOf(router) };
    documents.set(router, known);
  }
  const server = {
    uptimeSeconds: Math.floor((performance.now() - startedAt) / 1000),
    connections: connections.size,
    maxPayload: limits.maxPayload,
  };
  return { status: Status.Ok, payload: JSON.stringify({ ...(await known.document), "x-server": server }) };
}

/** Answers `rpc.serverInfo` in the form that Go's jrpc2 gives it. */
export function serverInfo({ endpoint: { router } }: ServerCore, startedAt: number): UntypedReply {
  const routes = [...router.routes.values()];
  const total = (name: "calls" | "failures"): number => routes.reduce((sum, { stats }) => sum + stats[name], 0);
  const info = {
    methods: [...router.routes.keys()].filter((name) => !name.startsWith("rpc.")).sort(),
    metrics: { rpc_requests: total("calls"), rpc_errors: total("failures") },
    startTime: new Date(performance.timeOrigin + startedAt),
  };
  return { status: Status.Ok, payload: JSON.stringify(info) };
}

async function documentOf({ services, routes }: Router): Promise<object> {
  const described = services.filter((service) => service["~description"] !== undefined);
  const typed = new Set(described.flatMap(({ methods }) => Object.values(methods)));
  const untyped = [...routes.values()]
    .filter(({ method }) => !typed.has(method) && !method.name.startsWith("rpc."))
    .map(({ method: { name, kind } }) => ({
      name,
      "x-kind": kind,
      "x-untyped": true,
      params: [],
      result: kind === "notify" ? undefined : { name: "result", schema: {} },
    }));
  const { contract, finish } = openRpcDraft(
    described.flatMap((service) => service["~description"] ?? []),
    untyped,
  );
  return finish(new Uint8Array(await crypto.subtle.digest("SHA-256", utf8Encoder.encode(contract))));
}
