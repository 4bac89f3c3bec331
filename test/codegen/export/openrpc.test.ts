import { describe, expect, it } from "vitest";
import { openRpcProblems } from "../../support/openrpc.js";
import { awkward, exported, shop, strictAjv } from "./support.js";

const documentOf = (files) => JSON.parse(exported(files, "openrpc")["openrpc.json"]);
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });

describe("export openrpc", () => {
  const document = documentOf(shop);
  const method = (name) => document.methods.find((each) => each.name === name);

  it("satisfies the meta-schema, which can tell a bad document", () => {
    expect(openRpcProblems(document)).toEqual([]);
    expect(openRpcProblems(documentOf(awkward))).toEqual([]);
    expect(openRpcProblems(documentOf("message Alone {}"))).toEqual([]);
    const params = [{ name: "a", schema: { type: "text" } }];
    expect(openRpcProblems({ ...document, methods: [{ name: "m", params }] })).not.toEqual([]);
  });

  it("lists a message's fields as params, by JSON name and in the order of their numbers", () => {
    const [{ params, paramStructure }] = documentOf(`
      message M { c?: bool = 9; a: string = 2 @json("7"); oneof o { d: int = 5 }; b: string[] = 1 }
      service S { rpc m(M) }`).methods;
    expect(paramStructure).toBe("either");
    expect(params.map(({ name, required }) => [name, required])).toEqual([
      ["b", false],
      ["7", true],
      ["d", false],
      ["c", false],
    ]);
  });

  it("gives any other request one param, and no request none", () => {
    expect(method("matches")).toMatchObject({
      paramStructure: "by-position",
      params: [{ name: "value", required: true, schema: { type: "string" } }],
      "x-idempotent": true,
    });
    expect(method("Shop.ping")).toMatchObject({ params: [], result: { schema: { type: "null" } } });
  });

  it("lists statuses as errors, the service's included", () => {
    expect(method("Shop.place").errors).toEqual([
      { code: 4001, message: "OutOfStock", data: ref("OutOfStock") },
      { code: 4002, message: "Closed" },
    ]);
  });

  it("marks streams and notifications", () => {
    const kinds = ["place", "watch", "upload", "chat", "viewed"].map((name) => method(`Shop.${name}`)["x-kind"]);
    expect(kinds).toEqual(["unary", "serverStream", "clientStream", "duplex", "notify"]);
    expect(method("Shop.viewed")).not.toHaveProperty("result");
  });

  it("keeps types of one name apart, under keys that OpenRPC allows", () => {
    const { components } = documentOf(awkward);
    for (const name of Object.keys(components.schemas)) expect(name).toMatch(/^[a-zA-Z0-9._-]+$/);
    const validate = strictAjv({ keywords: ["components"] }).compile({ components, ...ref("Imports") });
    const value = { inner: { a: "" }, other: { b: "1" }, fake: { text: "" }, real: "2030-01-01T00:00:00Z" };
    expect(validate(value)).toBe(true);
    expect(validate({ ...value, other: value.inner })).toBe(false);
  });

  it("changes its version when, and only when, the contract changes", () => {
    const version = (text) => documentOf(text).info.version;
    const original = version("message M { a: int = 1 }\nservice S { rpc m(): M }");
    expect(version("service S { rpc m(): M } // moved\nmessage M { a: int = 1 }")).toBe(original);
    expect(version("message M { a: int = 1 @max(3) }\nservice S { rpc m(): M }")).not.toBe(original);
  });

  it("gives each service a document when two share a method's name", () => {
    const files = exported({ "v1/a.rpc": "service S { rpc m() }", "v2/a.rpc": "service S { rpc m(int) }" }, "openrpc");
    expect(Object.keys(files)).toEqual(["v1/a.S.openrpc.json", "v2/a.S.openrpc.json"]);
    expect(JSON.parse(files["v2/a.S.openrpc.json"]).methods).toMatchObject([
      { name: "S.m", params: [{ name: "value" }] },
    ]);
  });
});
