import { attempt, connect } from "petrel-rpc";
import { InventoryClient } from "../generated/@example/inventory/schema/inventory.js";
import type { Basket } from "../generated/checkout.js";

const basket: Basket = {
  items: [
    { sku: "TEA-1", quantity: 2 },
    { sku: "TEA-1", quantity: 4 },
  ],
};

const connection = await connect(process.argv[2] ?? "tcp://127.0.0.1:7400");
const inventory = new InventoryClient(connection);
for (const item of basket.items) {
  const result = await attempt(inventory.reserve(item));
  if (result.ok) console.log(`reserved ${item.quantity} as ${result.value.id}, speed ${result.value.speed}`);
  else if (result.error.name === "OutOfStock") console.log(`only ${result.error.details.available} left`);
  else throw result.error;
}
await connection.close();
