import { join } from "node:path";
import { connect, RpcError, Server, Status } from "petrel-rpc";
import { rolldown } from "rolldown";
import { describe, expect, it, onTestFinished } from "vitest";
import { exported, shop } from "../../codegen/export/support.js";
import { writeFiles } from "../../support/cli.js";
import { compileText } from "../../support/compile.js";
import { emitTexts, generate } from "../../support/generate.js";
import { openRpcProblems } from "../../support/openrpc.js";
import { scratchFolder } from "../../support/scratch.js";

const { Shop, Warehouse } = await generate(shop);

function add(server, service) {
  server.add(service, Object.fromEntries(Object.keys(service.methods).map((name) => [name, () => {}])));
}

async function start(options, ...services) {
  const server = new Server(options);
  for (const service of services) add(server, service);
  const connection = await connect(await server.listen("tcp://127.0.0.1:0"));
  onTestFinished(async () => {
    await connection.close();
    await server.close();
  });
  const discover = async (callOptions?) => {
    const { status, payload } = await connection.dispatch("rpc.discover", undefined, callOptions);
    return status === Status.Ok ? JSON.parse(new TextDecoder().decode(payload)) : status;
  };
  return { server, discover };
}

describe("rpc.discover", () => {
  it("is off unless the server asks for it", async () => {
    expect(await (await start({}, Shop)).discover()).toBe(Status.UnknownMethod);
    expect(() => new Server({ reflection: "no" })).toThrow(/reflection/);
  });

  it("answers with the document that export writes, and facts about the server", async () => {
    const { discover } = await start({ reflection: true, maxPayload: 100_000 }, Shop, Warehouse);
    const answer = await discover();
    expect(openRpcProblems(answer)).toEqual([]);
    const { "x-server": server, ...document } = answer;
    const { "x-comment": _, ...written } = JSON.parse(exported(shop, "openrpc")["openrpc.json"]);
    expect(document).toEqual(written);
    expect(server).toEqual({ uptimeSeconds: expect.any(Number), connections: 1, maxPayload: 100_000 });
  });

  it("tells only what is served at the moment, untyped names included", async () => {
    const { server, discover } = await start({ reflection: true });
    expect((await discover()).methods).toEqual([]);
    add(server, Warehouse);
    server.register("echo", (payload) => ({ status: 200, payload }));
    const document = await discover();
    expect(document.methods).toMatchObject([{ name: "Warehouse.count" }, { name: "echo", "x-untyped": true }]);
    expect(Object.keys(document.components.schemas)).toEqual(["Sku"]);
    expect(openRpcProblems(document)).toEqual([]);
  });

  it("keeps apart the types of schemas that were generated separately", async () => {
    const { A } = await generate(
      '/// It\'s "</script>" \\ \u2028.\nmessage Item { at: timestamp = 1 }\nservice A { rpc get(): Item }',
    );
    const { B } = await generate("message Item { until: timestamp = 1 }\nservice B { rpc get(): Item }");
    const { methods, components } = await (await start({ reflection: true }, A, B)).discover();
    expect(methods.map(({ result }) => result.schema.$ref)).toEqual([
      "#/components/schemas/Item",
      "#/components/schemas/Item_2",
    ]);
    expect(Object.keys(components.schemas)).toEqual(["Item", "Item_2", "timestamp"]);
    expect(components.schemas.Item_2.required).toEqual(["until"]);
    expect(components.schemas.Item.description).toBe('It\'s "</script>" \\ \u2028.');
  });

  it("passes through the server's interceptors", async () => {
    const guard = (call, next) => {
      if (call.name === "rpc.discover" && call.metadata.role !== "admin") throw new RpcError(Status.Denied, "no");
      return next();
    };
    const { discover } = await start({ reflection: true, interceptors: [guard] }, Shop);
    expect(await discover()).toBe(Status.Denied);
    expect(await discover({ metadata: { role: "admin" } })).toMatchObject({ info: { title: "Shop API" } });
  });

  it("costs a bundle of clients nothing, and a bundle of one service only what that reaches", async () => {
    const folder = scratchFolder();
    writeFiles(folder, emitTexts(compileText(shop)));
    const bundle = async (name) => {
      writeFiles(folder, { [`use-${name}.ts`]: `export { ${name} } from "./shop.ts";` });
      const build = await rolldown({ input: join(folder, `use-${name}.ts`), external: /^petrel-rpc/ });
      const { output } = await build.generate();
      return Array.from(output[0].code.matchAll(/\bdescription\$(\w+) =/g), ([, described]) => described);
    };
    expect(await bundle("ShopClient")).toEqual([]);
    expect(await bundle("Warehouse")).toEqual(["Sku", "Warehouse"]);
  });
});
