import { randomUUID } from "node:crypto";
import { NoSuchOrder, OutOfStock, type StoreHandlers } from "../../generated/store.js";

/** A shop with two products, kept in memory. */
export function createStore(): StoreHandlers {
  const shelves = new Map([
    ["TEA-250", { cents: 890, available: 40 }],
    ["KETTLE-1", { cents: 4500, available: 1 }],
  ]);
  const orderIds = new Set<string>();

  return {
    // The order has been checked against the schema before this runs.
    place(order) {
      const wanted = new Map<string, number>();
      for (const { sku, quantity } of order.lines) wanted.set(sku, (wanted.get(sku) ?? 0) + quantity);
      const picks = [...wanted].map(([sku, quantity]) => {
        const shelf = shelves.get(sku);
        if (!shelf || shelf.available < quantity) throw new OutOfStock({ sku, available: shelf?.available ?? 0 });
        return { shelf, quantity };
      });

      let cents = 0;
      for (const { shelf, quantity } of picks) {
        shelf.available -= quantity;
        cents += shelf.cents * quantity;
      }
      const id = randomUUID();
      orderIds.add(id);
      return { id, total: { cents, currency: "EUR" }, placedAt: new Date() };
    },

    async *track(id) {
      if (!orderIds.has(id)) throw new NoSuchOrder();
      yield* ["paid", "packed", "shipped"] as const;
    },
  };
}
