import { type ConnectOptions, connect, Server, type ServerOptions } from "petrel-rpc";
import { Shop, ShopClient } from "../../generated/race.js";
import type { Contender, Setup } from "../contender.js";

type Options = (setup: Setup) => { server: ServerOptions; client: ConnectOptions };

function petrel(scheme: "tcp" | "tls" | "http" | "ws", options: Options): Contender {
  return {
    async serve(setup) {
      const server = new Server(options(setup).server);
      server.add(Shop, {
        echo: (order) => order,
        big: (blob) => blob,
        async *feed({ n }) {
          for (let sent = 0; sent < n; sent++) yield setup.order;
        },
      });
      return Number(new URL(await server.listen(`${scheme}://127.0.0.1:0`, { wire: options(setup).client.wire })).port);
    },

    async connect(port, setup) {
      const shop = new ShopClient(await connect(`${scheme}://127.0.0.1:${port}`, options(setup).client));
      return {
        echo: (order) => shop.echo(order),
        big: (blob) => shop.big(blob),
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
