import { Value } from "@sinclair/typebox/value";
import { expect, test } from "vitest";
import { generate } from "../../support/generate.js";
import { openRpcProblems } from "../../support/openrpc.js";
import { trackerSchema } from "../../support/tracker.js";
import { exported } from "./support.js";

test("OpenRPC has aliases, annotations, bare params, defaults and a status's codes", () => {
  const document = JSON.parse(exported(trackerSchema, "openrpc")["openrpc.json"]);
  const [find, watch, update, add] = document.methods;
  expect(openRpcProblems(document)).toEqual([]);
  expect(find["x-aliases"]).toEqual(["Issues.get"]);
  expect([find.errors[0].code, find["x-statuses"]]).toEqual([
    -32002,
    { NotFound: { status: 4004, grpc: "NOT_FOUND" } },
  ]);
  expect(watch.params[0]).toMatchObject({ name: "limit", required: false, schema: { default: 20 } });
  expect(watch["x-annotations"]).toEqual({ scope: "issues:read", regions: ["eu", "us"] });
  expect(update["x-annotations"]).toEqual({ scope: "issues:write", audited: true });
  expect(add).toMatchObject({ "x-bare-params": true, params: [] });
});

test("the HTML reference shows them too", () => {
  const text = exported(trackerSchema, "docs")
    ["index.html"].replace(/<[^>]*>/g, "")
    .replaceAll("&quot;", '"');
  const facts = ["Issue | null", "(Effort | null)[]", "by default 20", 'told apart by "kind"', 'scope "issues:write"'];
  expect([...facts, "Issues.get", "-32002 on JSON-RPC"].filter((fact) => !text.includes(fact))).toEqual([]);
});

test("TypeBox's own tools follow a union and fill in defaults", async () => {
  const { ShapeSchema, CircleSchema } = await generate(
    `message Circle { radius: int = 1 @default(5) }
     message Square { side: int | null = 1 }
     union Shape { circle: Circle = 1, square: Square = 2 }`,
    ["schemas"],
  );
  const shapes = [{ type: "circle" }, { type: "square", side: null }, { type: "square" }, { type: "line" }];
  expect(shapes.map((shape) => Value.Check(ShapeSchema, shape))).toEqual([true, true, false, false]);
  expect(Value.Default(CircleSchema, {})).toEqual({ radius: 5 });
});
