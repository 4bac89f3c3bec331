import { expect, test } from "vitest";
import { schemaOfDescriptors } from "../../../codegen/import/reflected.js";
import { bufBuild, expectSameMeaning } from "../../support/buf.js";
import { tempProject } from "../../support/cli.js";
import { proto3 } from "./support.js";

const protos = {
  "money.proto": proto3(
    "package rpc; message Money { int64 cents = 1; } service Bank { rpc get_URL(Money) returns (Money); }",
  ),
  "shop.proto": proto3(`import "money.proto"; import "google/protobuf/empty.proto";
    service Shop { rpc Pay(stream rpc.Money) returns (google.protobuf.Empty); }`),
};

test("descriptors give a schema, and the path of each method", () => {
  const { set } = bufBuild(tempProject(protos));
  const { schema, paths } = schemaOfDescriptors(set.file.filter(({ name }) => !name.startsWith("google/")));
  expect(expectSameMeaning(schema, set)).toBe(3);
  expect([...paths].map(([{ name, kind }, path]) => [name, kind, path])).toEqual([
    ["get_URL", "unary", "/rpc.Bank/get_URL"],
    ["Pay", "clientStream", "/Shop/Pay"],
  ]);
});

test("a file that the server did not send is named", () => {
  const { set } = bufBuild(tempProject(protos));
  const { schema, findings } = schemaOfDescriptors(set.file.filter(({ name }) => name === "shop.proto"));
  expect(schema).toBeUndefined();
  expect(findings).toMatchObject([{ severity: "error", message: expect.stringContaining('"money.proto"') }]);
});
