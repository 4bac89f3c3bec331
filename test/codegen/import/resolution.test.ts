import { expect, test } from "vitest";
import { imported, proto3, refusal } from "./support.js";

const namesakes = {
  "common.proto": proto3("package common; message Money { int64 cents = 1; }"),
  "shop/common.proto": proto3("package shop.common; message Money { string text = 1; }"),
};
const order = (imports: string) => proto3(`package shop.orders; ${imports} message Order { common.Money total = 1; }`);

test.each([
  ['import "common.proto";', "./common.rpc"],
  ['import "common.proto"; import "private.proto";', "./common.rpc"],
  ['import "common.proto"; import "public.proto";', "./shop/common.rpc"],
  ['import "common.proto"; import "shop/common.proto";', "./shop/common.rpc"],
])("a name is found only among what is imported: %s", async (imports, from) => {
  const files = {
    ...namesakes,
    "private.proto": proto3('import "shop/common.proto";'),
    "relay.proto": proto3('import public "shop/common.proto";'),
    "public.proto": proto3('import public "relay.proto";'),
    "orders.proto": order(imports),
  };
  const { bodies } = await imported(files, ...Object.keys(files));
  expect(bodies["orders.rpc"]).toContain(`import { Money } from "${from}"`);
});

test("a type of a file that is not imported is an error that names the import", async () => {
  const stderr = await refusal({ ...namesakes, "orders.proto": order("") }, "common.proto", "orders.proto");
  expect(stderr).toMatch(/unknown type `common.Money`\n.*orders\.proto:2:39.*add `import "common.proto";`/s);
});

test("the innermost scope with a name's first part decides", async () => {
  const source = proto3("package p; message A { message B {} } message C { message A {} A.B b = 1; }");
  expect(await refusal({ "a.proto": source }, "a.proto")).toMatch(/means `p.C.A.B`.*write `.p.A.B`/);
});

test("a map's entry message hides a type of its name", async () => {
  const source = proto3("message TagsEntry {} message A { map<string, string> tags = 1; TagsEntry entry = 2; }");
  expect(await refusal({ "a.proto": source }, "a.proto")).toContain("`A.TagsEntry` belongs to a map field");
});

test("a local type, and a file imported for its options, are passed over", async () => {
  const edition = (body: string) => `edition = "2024"; ${body}`;
  const files = {
    "outer.proto": edition("message Id {} message Key {}"),
    "local.proto": edition("package p; local message Id {}"),
    "options.proto": edition("package p; message Key {}"),
    "a.proto": edition(`package p; import "outer.proto"; import "local.proto"; import option "options.proto";
      message A { Id id = 1; Key key = 2; }`),
  };
  expect((await imported(files, "a.proto")).bodies["a.rpc"]).toContain('import { Id, Key } from "./outer.rpc"');
});
