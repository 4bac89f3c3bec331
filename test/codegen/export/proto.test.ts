import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import fc from "fast-check";
import protobuf from "protobufjs";
import { describe, expect, it } from "vitest";
import { binaryEncoding } from "../../../runtime/codec/binary.js";
import { defaultValueLimits as limits } from "../../../runtime/codec/check.js";
import { arbitraryValue } from "../../support/arbitrary-value.js";
import { tempProject } from "../../support/cli.js";
import { generate } from "../../support/generate.js";
import { ProtobufPeer } from "../../support/protobuf.js";
import { awkward, exported, methodsOf, randomSchemas, seed, shop } from "./support.js";

const buf = createRequire(import.meta.url).resolve("@bufbuild/buf/bin/buf");

/** The descriptors that `buf build` makes of these files, by path. It throws what buf finds wrong. */
function build(files) {
  const cwd = tempProject(files);
  const env = { ...process.env, BUF_CACHE_DIR: tempProject() };
  const image = execFileSync(process.execPath, [buf, "build", "--exclude-source-info", "-o", "-#format=json"], {
    cwd,
    env,
    maxBuffer: 2 ** 26,
  });
  return Object.fromEntries(JSON.parse(image.toString()).file.map((file) => [file.name, file]));
}

const named = (list, name) => list.find((each) => each.name === name);

describe("export proto", () => {
  it("writes an ordinary contract as in the golden file, which buf builds", async () => {
    const files = exported(shop, "proto");
    await expect(files["shop.proto"]).toMatchFileSnapshot("golden/shop.proto");
    expect(named(build(files)["shop.proto"].service, "Shop").method).toHaveLength(7);
  });

  it("meets protobuf's rules for names, and still means the same types", () => {
    const { messageType, enumType, service } = build(exported(awkward, "proto"))["a.proto"];
    const typesIn = (message) => named(messageType, message).field.map(({ typeName }) => typeName);
    expect(typesIn("Imports")).toEqual([
      ".a.shop.Order",
      ".odd_name_1.Order",
      ".google.protobuf.timestamp.Timestamp",
      ".google.protobuf.Timestamp",
    ]);
    expect(typesIn("optional")).toEqual([".a.double"]);
    const fields = named(messageType, "Fields");
    expect(named(fields.nestedType, "TagsEntry").field[1].typeName).toBe(".a.TagsEntry");
    expect(named(fields.field, "grid").typeName).toBe(".a.StringList_2");
    expect(fields.field.slice(0, 5).map(({ jsonName }) => jsonName)).toEqual([
      "fooBar",
      "foo_bar",
      'foo "bar"\n',
      "_1",
      "größe",
    ]);
    expect(enumType.flatMap(({ value }) => value.map(({ name, number }) => `${name}=${number}`))).toEqual([
      "COLOR_NONE=0",
      "COLOR_RED=1",
      "COLOR_RED_2=2",
      "COLOR_RED_3=3",
      "COLOR_DARK_BLUE=4",
      "COLOR_DARK_BLUE_2=0",
    ]);
    expect(service[0].method[0]).toMatchObject({ name: "Place", inputType: ".a.Place" });
  });
});

describe("the protobuf export of random schemas", () => {
  const schemas = randomSchemas(4);

  it("is built by buf", () => {
    const files = Object.fromEntries(schemas.map((text, index) => [`s${index}.rpc`, text]));
    expect(Object.keys(build(exported(files, "proto")))).toContain("s3.proto");
  });

  it.each(schemas.map((text, index) => [index, text]))("gives protobufjs our bytes, in schema %i", async (_, text) => {
    // The peer knows fields by their numbers.
    const proto = exported(text, "proto")["test.proto"].replace(
      /^( +\w.*[\w>]| {2,}\.\S+) \w+ = (\d+)(?=;| \[)/gm,
      "$1 f$2 = $2",
    );
    const { root, imports } = protobuf.parse(proto);
    for (const path of imports ?? []) root.addJSON(protobuf.common.get(path).nested);
    const generated = await generate(text);
    for (const { service, name, request } of methodsOf(text)) {
      const codec = generated[service].methods[name].request;
      if (codec.raw) continue;
      const method = root.lookupService(service).methods[name.toUpperCase()].resolve();
      const peer = new ProtobufPeer(request, method.resolvedRequestType);
      for (const value of fc.sample(arbitraryValue(request), { seed, numRuns: 6 })) {
        const theirs = peer.encode(value);
        expect(binaryEncoding.decode(codec, theirs, limits)).toEqual(value);
        expect(peer.read(binaryEncoding.encode(codec, value, limits))).toEqual(peer.read(theirs));
      }
    }
  });
});
