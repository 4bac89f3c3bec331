import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { Server } from "petrel-rpc";
import sirv from "sirv";
import { Session } from "../generated/access.ts";
import { Issues } from "../generated/issues.ts";
import { issueHandlers } from "./issue-handlers.ts";
import { checkPermissions } from "./permissions.ts";
import { sessionHandlers } from "./session-handlers.ts";
import { Sessions } from "./sessions.ts";
import { Store } from "./store.ts";

const store = new Store(process.env.TRACKER_DATA ?? "data.json");
const sessions = new Sessions(store);

const server = new Server({ interceptors: [checkPermissions(sessions)] });
server.add(Session, sessionHandlers(sessions));
server.add(Issues, issueHandlers(store, sessions));

// The page and its calls share an origin, so the cookie needs no CORS.
const rpc = await server.httpHandler({ wire: "connect" });
const page = sirv(fileURLToPath(new URL("../page", import.meta.url)), { dev: true });
const site = createServer((request, response) => (request.url?.startsWith("/rpc/") ? rpc : page)(request, response));

await once(site.listen(Number(process.env.PORT ?? 8080), "127.0.0.1"), "listening");
console.log(`The tracker is at http://127.0.0.1:${(site.address() as AddressInfo).port}`);

async function stop() {
  site.close();
  // A watch never finishes, so an open page uses up all of the grace.
  await server.close({ graceMs: 500 });
  site.closeAllConnections();
}
process.once("SIGINT", stop).once("SIGTERM", stop);
