import { type ConnectOptions, connect, Server, type ServerOptions } from "petrel-rpc";
import { Shop, ShopClient } from "../../generated/race.js";
import { CheckedShop, CheckedShopClient } from "../../generated/race-rules.js";
import type { Client, Contender, Setup } from "../contender.js";

type Options = (setup: Setup) => { server: ServerOptions; client: ConnectOptions };

function petrel(scheme: "tcp" | "tls" | "http" | "ws", options: Options, isChecked = false): Contender {
  return {
    async serve(setup) {
      const server = new Server(options(setup).server);
      server.add(isChecked ? CheckedShop : Shop, {
        echo: (order) => order,
        big: (blob) => blob,
        async *feed({ n }) {
          for (let sent = 0; sent < n; sent++) yield setup.order;
        },
      });
      return Number(new URL(await server.listen(`${scheme}://127.0.0.1:0`, { wire: options(setup).client.wire })).port);
    },

    async connect(port, setup) {
      const { client } = options(setup);
      const shop = new (isChecked ? CheckedShopClient : ShopClient)(
        await connect(`${scheme}://127.0.0.1:${port}`, client),
      );
      const calls: Client = { echo: (order) => shop.echo(order), big: (blob) => shop.big(blob) };
      // JSON-RPC has no streams.
      if (client.wire === "jsonrpc") return calls;
      return {
        ...calls,
        async feed(n, onOrder) {
          for await (const order of shop.feed({ n })) onOrder(order);
        },
      };
    },
  };
}

const keyed = { hmacKey: "a key for the benchmark" };

export const contender: Contender = petrel("tcp", () => ({ server: {}, client: {} }));
export const withHmac: Contender = petrel("tcp", () => ({ server: keyed, client: keyed }));
export const withTls: Contender = petrel("tls", ({ tls: { ca, cert, key } }) => ({
  server: { tls: { cert, key } },
  client: { tls: { ca } },
}));
export const onGrpc: Contender = petrel("http", () => ({ server: {}, client: { wire: "grpc" } }));
export const withRules: Contender = petrel("tcp", () => ({ server: {}, client: {} }), true);
export const onJsonWebSocket: Contender = petrel("ws", () => ({ server: {}, client: { wire: "jsonrpc" } }));
export const onJsonHttp: Contender = petrel("http", () => ({ server: {}, client: { wire: "jsonrpc" } }));
