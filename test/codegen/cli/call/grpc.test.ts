import { describe, expect, test } from "vitest";
import { printed, shop } from "./support.js";

const serve = (reflection: boolean) => shop({ reflection }, "http://127.0.0.1:0", { wire: ["grpc", "connect"] });
const failed = (code: number, part: string) => ({ code, stdout: "", stderr: expect.stringContaining(part) });

describe.each(["grpc", "connect"])("on %s", (wire) => {
  test("with a schema, values and statuses are as on any wire", async () => {
    const { call, pipe } = await serve(false);
    const flags = ["--wire", wire, "--schema", "schema"];
    const line = '{"quantity":2,"id":"9007199254740993","tags":{"a":["large"]}}';
    expect(await call("Shop.place", line, ...flags)).toEqual(printed(`${line}\n`));
    expect(await call("Shop.place", '{"quantity":10}', ...flags)).toEqual(failed(1, 'OutOfStock (4001): {"left":9}'));
    expect(await pipe('"a"\n""\n', "Shop/Chat", ...flags)).toEqual(printed('"a!"\n"!"\n'));
    expect(await call("Shop.plaice", ...flags)).toEqual(failed(1, "there is no method Shop.plaice"));
    const refusal = await call("Shop.ping", "--wire", wire);
    expect(refusal).toEqual(failed(1, "does not describe itself"));
    expect(refusal.stderr).toContain("petrel-rpc call --schema");
  });

  test("a field that the schema lacks is warned of", async () => {
    const { call } = await serve(true);
    expect(await call("Shop.place", '{"quantity":2,"id":null,"idd":"1"}', "--wire", wire)).toEqual({
      code: 0,
      stdout: '{"quantity":"2","tags":{}}\n',
      stderr: 'warning: the request has the unknown field "idd", which is not sent\n',
    });
    const { stderr } = await call("Shop.place", '{"quantity":2,"line_id":"1"}', "--wire", wire);
    expect(stderr).toMatch(/^warning: .*"line_id".*\nhint: fields have their JSON names/);
  });

  test("by reflection, a method is what `import` would make of it", async () => {
    const { call, describe } = await serve(true);
    expect(await call("shop.Shop/Count", '{"value":"2"}', "--wire", wire)).toEqual(
      printed('{"value":"1"}\n{"value":"2"}\n'),
    );
    expect(await call("Shop.place", '{"quantity":7}', "--wire", wire)).toEqual(
      failed(1, "FAILED_PRECONDITION (4002): Closed"),
    );
    expect(await call("Health.check", "--wire", wire)).toEqual(printed('{"status":"SERVING"}\n'));
    expect((await describe("--wire", wire)).stdout).toContain("rpc shop.Shop.Sum(stream Int64Value): Int64Value");
  });
});
