import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { generate } from "../../support/generate.js";
import { issueOf } from "../../support/issue.js";
import { testConnect, testServer } from "../../support/peers.js";

const { Loose, Holder, Full, Echo } = await generate(`
  message Loose { note?: string = 1, extra?: json = 2 }
  message Holder { one?: Loose = 1, many: Loose[] = 2, byName: map<string, string> = 3, oneof choice? { a: bool = 4 } }
  message Full { at: timestamp = 1, data: bytes = 2, items: Loose[] = 3, byName: map<string, int> = 4, extra: json = 5 }
  service Echo { rpc echo(Loose): Loose }`);

const builtIns = [
  ...["new Date(0)", "/a/", "new Error()", "new (class extends RangeError {})()", "new Uint8Array(1)"],
  ...["new Float64Array(1)", "new ArrayBuffer(1)", "new DataView(new ArrayBuffer(1))", "new Set()", "new Map()"],
  ...["new WeakMap()", "new WeakRef({})", "Object('a')", "Object(1)", "Object(true)", "Object(1n)", "Object(Symbol())"],
  ...["Promise.resolve()", "new (class { then() {} })()", "(function* () {})()", "(async function* () {})()"],
];
const wrong = [
  ...builtIns.map((source) => [source, new Function(`return ${source}`)()]),
  ...builtIns.map((source) => [`${source} of another realm`, runInNewContext(source)]),
  ...[
    new URL("a:b"),
    new URLSearchParams(),
    new FormData(),
    new Headers(),
    new Response(),
    new Blob([]),
    Buffer.of(),
  ].map((value) => [value.constructor.name, value]),
  ["a Map in a proxy", new Proxy(new Map(), {})],
];

test.each(wrong)("%s is no message, map, oneof or JSON value", (_, value) => {
  const places = { one: value, "many[0]": [value], byName: value, choice: value };
  for (const convert of [Holder.encode, Holder.toJson]) {
    for (const [path, held] of Object.entries(places)) {
      expect(issueOf(() => convert({ [path.replace("[0]", "")]: held }))).toEqual({
        path,
        message: "must be a plain object",
      });
    }
  }
  expect(issueOf(() => Loose.fromJson(value)).path).toBe("");
  expect(issueOf(() => Loose.encode({ extra: value })).path).toBe("extra");
  expect(Loose["~standard"].validate(value).issues).toHaveLength(1);
});

const source = `({ at: new Date(5), data: Uint8Array.of(1), items: [{ note: "a" }], byName: { a: 1 }, extra: [{ b: 2 }] })`;
const plain = new Function(`return ${source}`)();

/** As Vue does, it wraps objects and arrays as they are read. */
const reactive = (value) =>
  /Object|Array/.test(value?.constructor?.name) && !ArrayBuffer.isView(value)
    ? new Proxy(value, { get: (target, key, receiver) => reactive(Reflect.get(target, key, receiver)) })
    : value;

class Entity {
  get [Symbol.toStringTag]() {
    return "Entity";
  }
}

test.each([
  ["another realm", runInNewContext(source)],
  ["a class", Object.assign(new (class {})(), plain)],
  ["a class with a tag", Object.assign(new Entity(), plain)],
  ["a prototype", Object.create(plain)],
  ["no prototype", Object.assign(Object.create(null), plain)],
  ["proxies", reactive(plain)],
])("a good value from %s is accepted", (_, value) => {
  expect(Full.decode(Full.encode(value))).toEqual(plain);
  expect(Full.toJson(value)).toEqual(Full.toJson(plain));
});

test.each([
  ["a tag", "8a000161"],
  ["a tag of ten bytes", "8a8080808080808080000161"],
  ["the tag of an unknown field", "f8800001"],
  ["a length", "0a81808080800061"],
])("%s in an overlong varint is invalid", (_, hex) => {
  expect(issueOf(() => Loose.decode(Buffer.from(hex, "hex"))).message).toBe("has an overlong varint");
});

test("a length may be padded to five bytes", () => {
  expect(Loose.decode(Buffer.from("0a818080800061", "hex"))).toEqual({ note: "a" });
});

test("JSON text may start with a byte order mark", async () => {
  const server = testServer();
  server.add(Echo, { echo: (value) => value });
  const { payload } = await (await testConnect(server, { codec: "json" })).dispatch("Echo.echo", '\ufeff{"note":"a"}');
  expect(Buffer.from(payload).toString()).toBe('{"note":"a"}');
  expect(Loose.decode(Buffer.from("1204efbbbf31", "hex"))).toEqual({ extra: 1 });
});
