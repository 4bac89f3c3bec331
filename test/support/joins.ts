import { join as joinPath } from "node:path";
import type { ConnectOptions, ServerOptions } from "petrel-rpc";
import type { Join } from "./call-suite.js";
import { tempProject } from "./cli.js";
import { testConnect, testServer } from "./peers.js";
import { ca, identity } from "./tls.js";

/** With no address, the two are joined in memory. */
function joinOver(address?: () => string, serving: ServerOptions = {}, calling: ConnectOptions = {}): Join {
  return async (serve, codec) => {
    const server = testServer(serving);
    serve(server);
    return testConnect(address ? await server.listen(address()) : server, { codec, retry: false, ...calling });
  };
}

const tcp = () => "tcp://127.0.0.1:0";
const joinSecurely = (scheme: string) =>
  joinOver(() => `${scheme}://127.0.0.1:0`, { tls: identity("server") }, { tls: { ca, servername: "localhost" } });

export const joins: Record<string, Join> = {
  memory: joinOver(),
  TCP: joinOver(tcp),
  Unix: joinOver(() => `unix://${joinPath(tempProject(), "socket")}`),
  TLS: joinSecurely("tls"),
  HMAC: joinOver(tcp, { hmacKey: "secret" }, { hmacKey: "secret" }),
  WebSocket: joinOver(() => "ws://127.0.0.1:0"),
  "secure WebSocket": joinSecurely("wss"),
};
