import { expect, test } from "vitest";
import { Count } from "../../../generated/race.js";

test("fromJson reads only an object's own members", () => {
  expect(() => Count.fromJson(Object.create({ n: 1 }))).toThrow("n: is required");
  expect(Count.fromJson(Object.assign(Object.create({ n: 1 }), { n: 2 }))).toEqual({ n: 2 });
});
