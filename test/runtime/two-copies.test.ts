import { join } from "node:path";
import { expect, test } from "vitest";
import { tempProject } from "../support/cli.js";
import { installCopy, runNode, writeApi } from "../support/installed.js";

const schema = `
  message Line { quantity: int = 1 @min(1) }
  message Order { lines: Line[] = 1 }
  status OutOfStock = 4001 { left: int = 1 }
  service Shop {
    rpc place(Order): int throws OutOfStock
    rpc relay(string): string
  }`;

const main = `
  import * as own from "petrel-rpc";
  import { other, OutOfStock, Shop, ShopClient } from "./contract/index.mjs";

  const seen = { distinct: own.RpcError !== other.RpcError };
  const outcome = async (call) => {
    const { value, error } = await own.attempt(call);
    return value ?? [error.name, error.details ?? error.issues?.[0].path].filter(Boolean);
  };
  const back = new own.Server();
  back.register("Shop.relay", (payload, call) => {
    if (payload.length === 0) return { status: 200, payload: String(call.deadline !== undefined) };
    throw new own.RpcError(own.Status.Busy, "later");
  });
  const behind = new ShopClient(await other.connect(back, { retry: false }));

  const refuse = ({ metadata: { status } }, next) => {
    if (status) throw new other.RpcError(other.Status[status], "no");
    return next();
  };
  const server = new own.Server({ interceptors: [refuse], logger: { warn() {}, error() {} } });
  server.add(Shop, {
    place({ lines }) {
      if (lines.length > 1) throw new OutOfStock({ left: 1 });
      return lines[0].quantity;
    },
    relay: (text, { signal }) => behind.relay(text, { signal }),
  });
  const connection = await own.connect(server, { retry: false, codec: process.argv[2] });
  const shop = new ShopClient(connection);
  const line = { quantity: 2 };
  seen.value = await outcome(shop.place({ lines: [line] }));
  seen.declared = await outcome(shop.place({ lines: [line, line] }));
  seen.invalidWhenSent = await outcome(shop.place({ lines: [{ quantity: 0 }] }));
  seen.invalidOnArrival = (await connection.dispatch("Shop.place", Uint8Array.of(10, 0))).status;
  for (const status of ["Unauthenticated", "Busy"]) seen[status] = await outcome(shop.relay("", { metadata: { status } }));
  seen.busyOfAnotherCall = await outcome(shop.relay("shed"));
  seen.inheritsDeadline = await outcome(shop.relay("", { timeoutMs: 60_000 }));
  seen.instanceOf = [new other.RpcError(500), new Error(), { status: 500 }].map((one) => one instanceof own.RpcError);
  seen.subclass = new own.RpcError(4001) instanceof OutOfStock;
  console.log(JSON.stringify(seen));`;

test.each(["binary", "json"])("a contract package that has its own copy of the runtime works, in %s", async (codec) => {
  const folder = tempProject({
    "main.mjs": main,
    "contract/index.mjs": 'export * from "./api.mjs"; export * as other from "petrel-rpc";',
  });
  installCopy(folder);
  installCopy(join(folder, "contract"));
  await writeApi(join(folder, "contract"), schema);
  expect(JSON.parse(await runNode(folder, "main.mjs", codec))).toEqual({
    distinct: true,
    value: 2,
    declared: ["OutOfStock", { left: 1 }],
    invalidWhenSent: ["Invalid", "lines[0].quantity"],
    invalidOnArrival: 65422,
    Unauthenticated: ["Unauthenticated"],
    Busy: ["Busy"],
    busyOfAnotherCall: ["HandlerFailed"],
    inheritsDeadline: "true",
    instanceOf: [true, false, false],
    subclass: false,
  });
});
