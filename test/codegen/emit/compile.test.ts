import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { arbitrarySchema } from "../../support/arbitrary-schema.js";
import { readFiles } from "../../support/cli.js";
import { compileText } from "../../support/compile.js";
import { emitTexts } from "../../support/generate.js";
import { compilerVersions, typeErrors } from "../../support/typescript.js";

const schemasIn = (folder: string) =>
  Object.entries(readFiles(fileURLToPath(new URL(folder, import.meta.url)))).filter(([path]) => path.endsWith(".rpc"));
const random = fc.sample(arbitrarySchema(), { seed: 3, numRuns: 4 }).map((text, index) => [`random${index}.rpc`, text]);
const emitted = emitTexts(
  compileText(Object.fromEntries([...schemasIn("./golden"), ...schemasIn("./fixtures"), ...random])),
);
const generated = Object.fromEntries(Object.entries(emitted).filter(([path]) => !path.endsWith(".schemas.ts")));

/** Each line that must not compile says so at its end. */
const usage = `
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { attempt, type Call, type ClientCall, type Connection, type SystemError } from "petrel-rpc";
import { Declined } from "./money.js";
import { Closed, type Line, Order, OutOfStock, Shop, ShopClient, type ShopHandlers } from "./shop.js";
import * as tracker from "./tracker.js";

declare const connection: Connection;
declare const order: Order;
declare const line: Line;
declare function unreachable(value: never): never;
declare function handled(error: SystemError): string;
const shop = new ShopClient(connection);
// Vue's \`ref\` gives a mapped type, which has no private members.
export const mapped: ShopClient = shop as { [Key in keyof ShopClient]: ShopClient[Key] };

const handlers: ShopHandlers = {
  place: async () => ({}),
  matches: (prefix) => [prefix],
  ping() {},
  watch: async () => [order],
  upload: () => ({ cents: 1n, currency: "eur" }),
  async *chat(lines) { yield* lines; },
  viewed() {},
};
connection.add(Shop, handlers);
export const validator: StandardSchemaV1<Order, Order> = Order;
export const thrown: Error[] = [new OutOfStock({ sku: "A" }, { cause: 1 }), new Closed(), new Declined("why")];
for await (const { sku } of shop.chat([line], { timeoutMs: 1 })) await shop.viewed(sku);

const result = await attempt(shop.place(order));
export function complete(): string {
  if (result.ok) return "";
  switch (result.error.name) {
    case "OutOfStock": return result.error.details.sku;
    case "Declined": return result.error.details;
    case "Closed": return \`\${result.error.status satisfies 4002}\`;
    default: return handled(result.error);
  }
}
export function partial(): string {
  if (result.ok) return "";
  switch (result.error.name) {
    case "OutOfStock": case "Declined": case "Closed": return "";
    default: return unreachable(result.error); // refused
  }
}
export function forgetful(): string {
  return result.ok || result.error.name === "OutOfStock" || result.error.name === "Closed" ? "" : handled(result.error); // refused
}

const { viewed, ...incomplete } = handlers;
viewed.name;
connection.add(Shop, incomplete); // refused
connection.add(Shop, { ...handlers, matches: () => 5 }); // refused
connection.add(Shop, { ...handlers, place: () => 5 }); // refused
connection.add(Shop, { ...handlers, watch: () => order }); // refused
shop.place({ ...order, id: 5 }); // refused
shop.place({ ...order, payment: { case: "cash", value: "" } }); // refused
shop.watch("closed"); // refused
shop.ping(undefined, {}); // refused
shop.upload(new Uint8Array()); // refused
new OutOfStock(); // refused

declare const user: tracker.UserId;
declare const team: tracker.TeamId;
declare const call: Call | ClientCall;
const issues = new tracker.IssuesClient(connection);
export const search: StandardSchemaV1<tracker.Query$Input, tracker.Query> & StandardJSONSchemaV1 = tracker.Query;
export const described: StandardJSONSchemaV1<Order> = Order;
export const plain: [string, number] = [user, tracker.Query.fromJson({}).limit];
export const notes: [string | undefined, true | undefined] = [tracker.scope.of(call), tracker.audited.of(call)];
export const seconds: number = new tracker.Throttled({}).details.seconds;
for await (const event of issues.watch({})) if (event.kind === "searched") event.limit.toFixed();
issues.update({ assignee: null, labels: [] });
issues.update({ assignee: user });
issues.record({ kind: "closed-down" });
issues.record({ kind: "searched" });
(await issues.find(tracker.IssueId(1)))?.id;
(await issues.find(tracker.IssueId(1))).id; // refused
issues.update({ assignee: team }); // refused
issues.update({ assignee: "text" }); // refused
issues.update({ title: null }); // refused
issues.find(1); // refused
issues.record({ kind: "created" }); // refused
export const received: tracker.Query = {}; // refused
`;
const refusals = usage.split("\n").flatMap((text, index) => (text.endsWith("// refused") ? [index + 1] : []));

describe.each(compilerVersions)("TypeScript %s", async (version) => {
  const errors = await typeErrors({ ...generated, "usage.ts": usage }, version, { isolatedDeclarations: true });

  test("accepts generated code under the strictest flags", () => {
    expect(errors.filter(({ file }) => file !== "usage.ts")).toEqual([]);
  });

  test("refuses exactly the wrong uses", () => {
    expect(errors.filter(({ file }) => file === "usage.ts").map(({ line }) => line)).toEqual(refusals);
  });
});

test("the files that people import have no `any` and silence no check", () => {
  const main = Object.keys(generated).filter((path) => !path.endsWith(".codec.ts"));
  expect(main.filter((path) => /[:<|] ?any\b(?!\$)|@ts-/.test(generated[path]))).toEqual([]);
});
