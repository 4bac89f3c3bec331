import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { makeCertificates } from "../../examples/demo/certificates.js";
import { startChild } from "../child.js";
import type { Setup } from "../contender.js";
import type { Effort } from "../effort.js";
import { order, peers } from "../project.js";
import { interleave, median, spread } from "../statistics.js";
import type { commands } from "./worker.js";
import { type Round, type WorkloadName, workloads } from "./workloads.js";

export type Role = "limit" | "ours" | "variant" | "wire" | "peer";

export interface Standing {
  readonly name: string;
  readonly role: Role;
  readonly perSecond: number;
  readonly spread: number;
  readonly p50: number;
  readonly p99: number;
}

export type Standings = ReadonlyMap<string, readonly Standing[]>;

const own = (file: string): string => new URL(file, import.meta.url).href;
const peer = (file: string): string => pathToFileURL(join(peers, "dist", file)).href;

export const contenders: readonly { name: string; role: Role; module: string; exported?: string; rivals?: string[] }[] =
  [
    { name: "bare socket", role: "limit", module: own("bare.js") },
    { name: "petrel-rpc", role: "ours", module: own("petrel.js") },
    { name: "with constraints", role: "variant", module: own("petrel.js"), exported: "withRules" },
    { name: "with HMAC", role: "variant", module: own("petrel.js"), exported: "withHmac" },
    { name: "with TLS", role: "variant", module: own("petrel.js"), exported: "withTls" },
    { name: "petrel-rpc on gRPC", role: "wire", module: own("petrel.js"), exported: "onGrpc", rivals: ["grpc-js"] },
    {
      name: "JSON-RPC on WebSocket",
      role: "wire",
      module: own("petrel.js"),
      exported: "onJsonWebSocket",
      rivals: ["rpc-websockets"],
    },
    {
      name: "JSON-RPC on HTTP",
      role: "wire",
      module: own("petrel.js"),
      exported: "onJsonHttp",
      rivals: ["jayson", "tRPC on HTTP", "tRPC, batched"],
    },
    { name: "birpc", role: "peer", module: peer("birpc.js") },
    { name: "hrpc", role: "peer", module: peer("hrpc.js") },
    { name: "rpc-websockets", role: "peer", module: peer("rpc-websockets.js") },
    { name: "grpc-js", role: "peer", module: peer("grpc.js") },
    { name: "Connect", role: "peer", module: peer("connect.js") },
    { name: "tRPC", role: "peer", module: peer("trpc.js") },
    { name: "tRPC on HTTP", role: "peer", module: peer("trpc.js"), exported: "overHttp" },
    { name: "tRPC, batched", role: "peer", module: peer("trpc.js"), exported: "batched" },
    { name: "jayson", role: "peer", module: peer("jayson.js") },
    { name: "vscode-jsonrpc", role: "peer", module: peer("vscode.js") },
    { name: "capnweb", role: "peer", module: peer("capnweb.js") },
  ];

/** hrpc recurses for each frame of a read, and a stream's small control frames overflow Node's usual stack. */
const DEEP_STACK = "--stack-size=6000";

export async function measureCalls({ rounds, roundMs }: Effort): Promise<Standings> {
  const setup: Setup = { order, tls: makeCertificates() };
  const pairs = await Promise.all(
    contenders.map(async ({ name, role, module, exported = "contender" }) => {
      const start = (): ReturnType<typeof startChild<typeof commands>> =>
        startChild(new URL(own("worker.js")), [module, exported], [DEEP_STACK]);
      const [server, client] = [start(), start()];
      await client.ask("connect", await server.ask("serve", setup), setup);
      return { name, role, server, client };
    }),
  );

  const standings = new Map<string, Standing[]>();
  for (const workload of Object.keys(workloads) as WorkloadName[]) {
    for (const { client } of pairs) await client.ask("run", workload, roundMs * 12);
    const results = await interleave(
      rounds,
      pairs.map(
        ({ client }) =>
          () =>
            client.ask("run", workload, roundMs),
      ),
    );
    standings.set(
      workload,
      pairs.flatMap(({ name, role }, index) => {
        const done = (results[index] ?? []).filter((round): round is Round => round !== undefined);
        const of = (key: keyof Round): number[] => done.map((round) => round[key] ?? Number.NaN);
        if (done.length === 0) return [];
        const rates = of("perSecond");
        return {
          name,
          role,
          perSecond: median(rates),
          spread: spread(rates),
          p50: median(of("p50")),
          p99: median(of("p99")),
        };
      }),
    );
  }
  for (const { server, client } of pairs) for (const child of [client, server]) child.stop();
  return standings;
}
