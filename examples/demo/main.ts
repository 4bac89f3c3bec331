import { randomBytes } from "node:crypto";
import { attempt, connect, Server } from "petrel-rpc";
import { type Order, Store, StoreClient } from "../../generated/store.js";
import { makeCertificates } from "./certificates.js";
import { createStore } from "./store.js";

const { ca, cert, key } = makeCertificates();
const hmacKey = randomBytes(32);

const server = new Server({ hmacKey, tls: { cert, key } });
server.add(Store, createStore());
const address = await server.listen("tls://127.0.0.1:0");
console.log(`Serving schema/store.rpc on ${address}, with TLS and HMAC.\n`);

const connection = await connect(address, { hmacKey, tls: { ca }, timeoutMs: 5_000 });
const store = new StoreClient(connection);

async function buy(sku: string, quantity: number): Promise<void> {
  console.log(`Ordering ${quantity} × ${sku}`);
  const order: Order = {
    email: "orders@example.com",
    lines: [{ sku, quantity }],
    payment: { case: "card", value: { token: "tok_demo" } },
  };
  const result = await attempt(store.place(order));
  if (result.ok) {
    const { id, total, placedAt } = result.value;
    console.log(`  Receipt ${id}: ${(total.cents / 100).toFixed(2)} ${total.currency} at ${placedAt.toISOString()}`);
    for await (const stage of store.track(id)) console.log(`  Streamed: ${stage}`);
  } else if (result.error.name === "OutOfStock") {
    // The name has narrowed the error, so `details` has the type that the schema declares.
    const { sku, available } = result.error.details;
    console.log(`  OutOfStock (${result.error.status}): only ${available} of ${sku} left`);
  } else if (result.error.name === "Invalid") {
    console.log(`  Invalid (${result.error.status}): ${result.error.message}`);
  } else {
    throw result.error;
  }
}

await buy("TEA-250", 2);
await buy("KETTLE-1", 3);
await buy("TEA-250", 0);

await connection.close();
await server.close();
