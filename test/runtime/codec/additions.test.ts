import { describe, expect, test } from "vitest";
import { strictAjv } from "../../codegen/export/support.js";
import { generate } from "../../support/generate.js";

const {
  Patch,
  Query,
  Event,
  Row,
  Symbol: Kind,
  Form,
  UserId,
  Count,
  Money,
  Tree,
} = await generate(`
  type UserId = string @format("uuid", "Pick someone") @brand
  type Count = int @min(1) @brand
  enum Stage { open = 0, "in-progress" = 1 }
  enum Strict @jsonNumber { none = 0, file = 1 }
  enum Lenient @jsonNumber { unknown = 0 @fallback, file = 1 }
  message Patch { title?: string = 1, assignee?: string | null = 2, labels?: string[] = 3, notes?: map<string, int> | null = 4 }
  message Query {
    limit: uint32 = 1 @default(20)
    offset: uint32 = 2 @default(0)
    stage: Stage = 3 @default("in-progress")
    tags: string[] = 4 @default([])
    since: timestamp = 5 @default("1970-01-01T00:00:01Z")
    owner: string | null = 6 @default("me")
  }
  message Created { id: int = 1 }
  message Deleted {}
  union Event { created: Created = 1, "deleted-for-good": Deleted = 2 }
  message Row { cell: int | null = 1, cells: string[] | null = 2 }
  message Symbol { strict: Strict = 1, lenient: Lenient = 2 }
  message Form {
    title: string = 1 @min(3, "Too short") @max(5, "Too long")
    code: string = 2 @pattern("^[A-Z]+$", "Capitals only") @max(3)
    tags: string[] = 3 @min(1, "Add a tag")
    owner: UserId | null = 4
  }
  message Money { price: string = 1 @format("decimal"), term: string = 2 @format("duration") }
  message Tree { size: int = 1 @default(1), children: Tree[] = 2, event?: Event = 3 }`);

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex");
const bytes = (text: string) => Buffer.from(text, "hex");
const issuesOf = (type, value: unknown) =>
  type["~standard"].validate(value).issues.map(({ path, message }) => `${path.join(".")}: ${message}`);

describe("absent, null and empty", () => {
  test.each([
    [{}, ""],
    [{ assignee: null }, "1200"],
    [{ assignee: "" }, "12020a00"],
    [{ labels: [] }, "1a00"],
    [{ labels: ["a"] }, "1a030a0161"],
    [{ notes: null }, "2200"],
    [{ notes: {} }, "22020a00"],
  ])("%j is %s", (value, written) => {
    expect(hex(Patch.encode(value))).toBe(written);
    expect(Patch.decode(bytes(written))).toStrictEqual(value);
    expect(Patch.toJson(value)).toStrictEqual(value);
    expect(Patch.fromJson(value)).toStrictEqual(value);
  });

  test("null is still absence where the type has no null", () => {
    expect(Patch.fromJson({ title: null, labels: null })).toStrictEqual({});
  });

  test("a required field that may be null may not be absent", () => {
    expect(issuesOf(Row, {})).toEqual(["cell: is required", "cells: is required"]);
    expect(() => Row.encode({ cell: null })).toThrow("cells: is required");
    expect(() => Row.decode(bytes("1200"))).toThrow("cell: is required");
  });
});

describe("defaults", () => {
  const filled = { limit: 20, offset: 0, stage: "in-progress", tags: [], since: new Date(1000), owner: "me" };

  test("a missing field reads as its default", () => {
    expect(Query.decode(bytes(""))).toEqual(filled);
    expect(Query.fromJson({})).toEqual(filled);
    expect(Query["~standard"].validate({}).value).toEqual(filled);
  });

  test("the sender writes the value, and a zero unless that is the default", () => {
    expect(hex(Query.encode({}))).toBe("081418012a02080132040a026d65");
    expect(Query.toJson({})).toEqual({ ...filled, since: "1970-01-01T00:00:01.000Z" });
    const zeros = { limit: 0, offset: 0, stage: "open", tags: [], since: new Date(0), owner: null };
    expect(hex(Query.encode(zeros))).toBe("080018002a003200");
    expect(Query.decode(Query.encode(zeros))).toEqual(zeros);
    expect(Query.fromJson(Query.toJson(zeros))).toEqual(zeros);
  });

  test("no two values share a default", () => {
    for (const read of [() => Query.decode(bytes("")), () => Query.fromJson({})]) {
      read().since.setTime(5);
      read().tags.push("a");
      expect(read()).toEqual(filled);
    }
  });
});

describe("a union", () => {
  test.each([
    [{ type: "created", id: 1 }, "0a020801"],
    [{ type: "deleted-for-good" }, "1200"],
  ])("%j is flat in JSON, and a oneof in binary", (value, written) => {
    expect([Event.toJson(value), Event.fromJson(value), Event.decode(bytes(written))]).toEqual([value, value, value]);
    expect(hex(Event.encode(value))).toBe(written);
  });

  test("takes the last member, and merges the parts of one", () => {
    expect(Event.decode(bytes("0a0208011200"))).toEqual({ type: "deleted-for-good" });
    expect(Event.decode(bytes("0a0208010a00"))).toEqual({ type: "created", id: 1 });
    expect(Event.decode(bytes("0a02080112000a00"))).toEqual({ type: "created", id: 0 });
  });

  test("names its tag or its member's field in an issue", () => {
    expect(issuesOf(Tree, { event: { type: "x" } })).toEqual([
      'event.type: must be one of "created", "deleted-for-good"',
    ]);
    expect(() => Event.encode({})).toThrow("type: is required");
    expect(() => Event.encode({ type: "created" })).toThrow("id: is required");
    expect(() => Event.decode(bytes("1a00"))).toThrow("must hold a member of the union that this side knows");
  });
});

test("@jsonNumber changes the JSON alone", () => {
  expect(Kind.toJson({ strict: "file", lenient: "unknown" })).toEqual({ strict: 1, lenient: 0 });
  expect(Kind.fromJson({ strict: 1, lenient: 26 })).toEqual({ strict: "file", lenient: "unknown" });
  expect(() => Kind.fromJson({ strict: "file", lenient: 0 })).toThrow("strict: must be one of 0, 1");
  expect(() => Kind.fromJson({ strict: 0, lenient: 1.5 })).toThrow("lenient: must be one of 0, 1");
});

test("a brand's function checks a value and returns it", () => {
  const id = "123e4567-e89b-42d3-a456-426614174000";
  expect([UserId(id), Count(2)]).toEqual([id, 2]);
  expect(() => UserId("me")).toThrow(expect.objectContaining({ name: "Invalid", message: "Pick someone" }));
  expect(() => Count(0)).toThrow("must be at least 1");
});

test("an issue is in the schema's own words, where it has any", () => {
  expect(issuesOf(Form, { title: "a", code: "a", owner: "me" })).toEqual([
    "title: Too short",
    "code: Capitals only",
    "tags: Add a tag",
    "owner: Pick someone",
  ]);
  expect(issuesOf(Form, { title: "abcdef", code: "ABCD", tags: ["a"], owner: null })).toEqual([
    "title: Too long",
    "code: must have at most 3 characters",
  ]);
  expect(() => Form.decode(bytes(""))).toThrow("title: Too short");
});

test.each([
  ["price", ["0", "-12.50", "123456789012345678901234567890.1"], ["", "01", "1.", ".5", "+1", "1e3", "1\n"]],
  ["term", ["P1W", "P1Y2M3DT4H5M6.5S", "PT0S"], ["P", "PT", "P1DT", "1H", "P1H", "P1W2D"]],
])("the format of a %s", (name, good, bad) => {
  const isValid = (text: string) => !Money["~standard"].validate({ price: "1", term: "P1D", [name]: text }).issues;
  expect([...good, ...bad].filter(isValid)).toEqual(good);
});

describe("Standard JSON Schema", () => {
  const { input, output } = Tree["~standard"].jsonSchema;

  test("describes the JSON form, recursion included, with and without its defaults", () => {
    const [reads, gives] = [input, output].map((convert) => strictAjv().compile(convert({ target: "draft-2020-12" })));
    const sparse = { size: 2, children: [{ event: { type: "created", id: 1 } }] };
    expect([reads(sparse), gives(sparse), gives(Tree.toJson(sparse))]).toEqual([true, false, true]);
    expect(reads({ children: [{ event: { type: "created" } }] })).toBe(false);
  });

  test("speaks draft 7, and names the targets that it has", async () => {
    const { Ajv } = await import("ajv");
    const fits = new Ajv().compile(input({ target: "draft-07" }));
    expect([fits({ event: { type: "deleted-for-good" } }), fits({ event: { type: "x" } })]).toEqual([true, false]);
    expect(() => input({ target: "openapi-3.0" })).toThrow("must be draft-2020-12 or draft-07, not openapi-3.0");
  });
});
