// Generates hrpc's code for the contract of schema/race.rpc.
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const Hyperschema = require("hyperschema");
const Builder = require("hrpc");

const [SCHEMA, SERVICE] = ["dist/hrpc/schema", "dist/hrpc/service"];
const messages: Record<string, Record<string, string>> = {
  line: { sku: "string", quantity: "uint", price: "float64" },
  order: {
    id: "string",
    customer: "string",
    priority: "int",
    gift: "bool",
    lines: "@race/line[]",
    tags: "string[]",
    note: "string",
  },
  blob: { data: "buffer" },
  count: { n: "uint" },
};

const schema = Hyperschema.from(SCHEMA);
const types = schema.namespace("race");
for (const [name, members] of Object.entries(messages)) {
  const fields = Object.entries(members).map(([name, type]) => ({
    name,
    type: type.replace("[]", ""),
    array: type.endsWith("[]"),
    required: true,
  }));
  types.register({ name, fields });
}
Hyperschema.toDisk(schema, { esm: true });

const builder = Builder.from(SCHEMA, SERVICE);
const methods = builder.namespace("race");
for (const [name, request, response] of [
  ["echo", "order", "order"],
  ["big", "blob", "blob"],
  ["feed", "count", "order"],
]) {
  methods.register({
    name,
    request: { name: `@race/${request}`, stream: false },
    response: { name: `@race/${response}`, stream: name === "feed" },
  });
}
Builder.toDisk(builder, { esm: true });
