// Two peers that cannot reach each other talk through a hub, which also offers one of them as JSON-RPC.
import { attempt } from "petrel-rpc";
import { StationClient } from "../../generated/hub.js";
import { createHub } from "./hub.js";
import { startStation } from "./station.js";

const { hub, gatewayTo } = createHub();
const address = await hub.listen("tcp://127.0.0.1:0");
const north = await startStation(address, "north");
const south = await startStation(address, "south");

const others = new StationClient(north);
for await (const line of others.talk(["hello", "goodbye"], { metadata: { to: "south" } })) console.log(line);

const missing = await attempt(others.describe({ metadata: { to: "west" } }));
if (!missing.ok && missing.error.name === "NoSuchPeer") console.log(`Nobody is called ${missing.error.details}`);

const gateway = gatewayTo("south");
const response = await fetch(await gateway.listen("http://127.0.0.1:0"), {
  method: "POST",
  headers: { "content-type": "application/json" },
  body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "Station.describe" }),
});
console.log(await response.text());

await Promise.all([north.close(), south.close()]);
await Promise.all([hub.close(), gateway.close()]);
