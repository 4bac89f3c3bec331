import type { HttpClient, StartOnHttp } from "../contracts.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { PeerLink } from "../link/link.js";
import type { NetworkAddress } from "../transport/address.js";
import { NodeHttpClient } from "../transport/http/node-client.js";
import { httpVersionsOf } from "../wire/node-registry.js";
import type { ConnectOptions } from "./node-options.js";
import type { Target } from "./pool.js";

/** By default a gRPC server hangs up on a client that pings more often than every five minutes. */
const POLITE_PING_MS = 310_000;

/** Gives the way to dial one of the servers behind an `http(s)://` address. */
export function httpDial(
  address: NetworkAddress,
  options: ConnectOptions,
  ip: string | undefined,
  start: StartOnHttp,
): Target["dial"] {
  let versions = httpVersionsOf(options.wire);
  let pingIntervalMs = options.heartbeatMs ?? POLITE_PING_MS;

  const dialHttp2 = async (link: PeerLink): Promise<HttpClient | undefined> => {
    const { Http2Client } = await import("../transport/http2/client.js");
    const onGoaway = (reason: string): void => {
      if (reason === "too_many_pings") pingIntervalMs *= 2;
      link.retire(undefined);
      link.drain();
    };
    const client = new Http2Client(link, address, { ...options, versions, pingIntervalMs, onGoaway }, ip);
    link.attach(client);
    if (await client.connect()) return client;
    versions = versions.length > 1 ? ["http/1.1"] : versions;
    if (versions[0] !== "h2") return undefined;
    const fix = `check that the address is right, and that its server has the wire "${options.wire}"`;
    throw new RpcError(Status.ProtocolMismatch, `${link.peer.address} does not speak HTTP/2; ${fix}`);
  };

  const dialHttp1 = async (link: PeerLink): Promise<HttpClient> => {
    const client = new NodeHttpClient(link, address, options, ip);
    link.attach(client);
    await client.connect();
    return client;
  };

  return async (link) => start(link, (versions[0] === "h2" && (await dialHttp2(link))) || (await dialHttp1(link)));
}

/** With the option `fetch`, the sockets are that function's business. */
export async function fetchDial(
  address: NetworkAddress,
  options: ConnectOptions,
  start: StartOnHttp,
): Promise<Target["dial"]> {
  const unheeded = (["tls", "knownKeys", "lookup"] as const).find((name) => options[name] !== undefined);
  if (unheeded !== undefined)
    throw new TypeError(`With the option fetch, ${unheeded} would do nothing; leave one out.`);
  if (options.wire === "grpc") throw new TypeError('fetch has no trailers, which gRPC needs; use the wire "connect".');
  const { fetchClient } = await import("../transport/fetch/client.js");
  return (link) => start(link, fetchClient(address.url.href, options, false));
}
