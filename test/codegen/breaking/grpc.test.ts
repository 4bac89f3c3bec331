import { expect, test } from "vitest";
import { findings } from "./peers.js";

const verdicts = (...args: Parameters<typeof findings>) =>
  findings(...args)
    .filter(({ rule }) => rule !== "renamed")
    .map(({ severity, id }) => `${severity} ${id}`);
const shop = (method = "rpc buy()", head = "Shop") => `service ${head} { ${method} }`;
const packaged = (text: string, name = "acme.v1") => `package ${name}\n${text}`;
const broken = ["error grpc-path-changed:Shop.buy"];
const noted = ["note grpc-path-unpinned:Shop.buy"];

test.each([
  ["another package", packaged(shop()), packaged(shop(), "acme.v2"), broken],
  ["a package that is removed", packaged(shop()), shop(), broken],
  ["a method that keeps only its wire name", packaged(shop()), packaged(shop('rpc get() @name("Shop.buy")')), broken],
  ["a service that keeps only its wire name", packaged(shop()), packaged(shop(undefined, 'S @name("Shop")')), broken],
  ["a first package", shop(), packaged(shop()), noted],
  ["a moved file with no package", shop(), { "moved.rpc": shop() }, noted],
  ["a first package that is the path's", shop(), packaged(shop(), "test"), []],
  ["a moved file with a package", packaged(shop()), { "moved.rpc": packaged(shop()) }, []],
  ["a renamed method with an alias", packaged(shop()), packaged(shop('rpc get() @alias("Shop.buy")')), []],
  ["a renamed service with an alias", packaged(shop()), packaged(shop(undefined, 'S @alias("Shop")')), []],
  [
    "an alias that spells the old path",
    packaged(shop()),
    packaged(shop('rpc get() @name("Shop.buy") @alias("acme.v1.Shop.Buy")')),
    [],
  ],
  [
    "a rename behind a wire name that spells the path",
    packaged(shop("rpc Buy()", 'Shop @name("acme.v1.Shop")')),
    packaged(shop('rpc get() @name("acme.v1.Shop.Buy")', "Store")),
    [],
  ],
])("%s", (_, before, after, expected) => {
  expect(verdicts(before, after, false)).toEqual(expected);
});

test("the finding gives both paths", () => {
  const [{ message }] = findings(packaged(shop()), packaged(shop(), "acme.v2"), false);
  expect(message).toContain("changed from /acme.v1.Shop/Buy to /acme.v2.Shop/Buy. This breaks old clients");
});

test("an old server does not answer at the new path of a method with an alias", () => {
  const after = packaged(shop('rpc get() @name("Shop.buy") @alias("acme.v1.Shop.Buy")'));
  expect(findings(packaged(shop()), after, true)).toContainEqual(
    expect.objectContaining({ rule: "grpc-path-changed", breaks: ["old-server"] }),
  );
});

test("a rename that ProtoJSON or a type URL shows is a warning, where there is a package", () => {
  const version = (stage: string, status: string, spelling = "") =>
    `enum ${stage} { open = 0${spelling} }\nstatus ${status} = 4001 { why: string = 1 }\n${shop(`rpc buy(${stage}) throws ${status}`)}`;
  const [before, after] = [version("Stage", "Gone"), version("Phase", "Lost")];
  expect(verdicts(packaged(before), packaged(after), false)).toEqual([
    "warning proto-name-changed:Phase.open",
    "warning proto-name-changed:Lost",
  ]);
  expect(verdicts(packaged(before), packaged(version("Phase", "Gone", ' @proto("STAGE_OPEN")')), false)).toEqual([]);
  expect(verdicts(before, after, false)).toEqual([]);
});

test("with a package, a field that keeps only its JSON name loses its other name in ProtoJSON", () => {
  const version = (field: string) => packaged(`message A { ${field} }\nservice S { rpc m(A) }`);
  const before = version("pageToken: string = 1");
  const renamed = 'cursor: string = 1 @json("pageToken")';
  expect(verdicts(before, version(renamed), false)).toContain("warning proto-name-changed:A.cursor");
  expect(verdicts(before, version(`${renamed} @proto("page_token")`), false).join()).not.toContain("warning");
});
