import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { describe, expect, it } from "vitest";
import { tempProject } from "../../support/cli.js";
import { awkward, exported, shop } from "./support.js";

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
