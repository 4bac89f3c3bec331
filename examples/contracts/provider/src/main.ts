import { Server } from "petrel-rpc";
import { Inventory, OutOfStock } from "../generated/inventory.js";

const stock = new Map([["TEA-1", 5]]);
let reservations = 0;

const server = new Server();
server.add(Inventory, {
  reserve({ sku, quantity }) {
    const available = stock.get(sku) ?? 0;
    if (quantity > available) throw new OutOfStock({ available });
    stock.set(sku, available - quantity);
    return { id: `R-${++reservations}`, speed: "standard" };
  },
});
console.log(await server.listen(process.argv[2] ?? "tcp://127.0.0.1:7400"));
