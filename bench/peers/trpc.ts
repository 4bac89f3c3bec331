import { createTRPCClient, createWSClient, httpBatchLink, httpLink, wsLink } from "@trpc/client";
import { initTRPC } from "@trpc/server";
import { createHTTPServer } from "@trpc/server/adapters/standalone";
import { applyWSSHandler } from "@trpc/server/adapters/ws";
import { z } from "zod";
import type { Contender, Order } from "../contender.js";
import { installWebSocket, listen, listenForWebSockets, toBase64 } from "./support.js";

const orderSchema = z.object({
  id: z.string(),
  customer: z.string(),
  priority: z.int32(),
  gift: z.boolean(),
  lines: z.array(z.object({ sku: z.string(), quantity: z.uint32(), price: z.number() })),
  tags: z.array(z.string()),
  note: z.string(),
});

const t = initTRPC.context<{ order: Order }>().create();
const router = t.router({
  echo: t.procedure.input(orderSchema).mutation(({ input }) => input),
  big: t.procedure.input(z.string()).mutation(({ input }) => toBase64(Buffer.from(input, "base64"))),
  feed: t.procedure.input(z.uint32()).subscription(async function* ({ input, ctx }) {
    for (let sent = 0; sent < input; sent++) yield ctx.order;
  }),
});

export const contender: Contender = {
  async serve({ order }) {
    const { wss, port } = await listenForWebSockets();
    applyWSSHandler({ wss: wss as never, router, createContext: () => ({ order }) });
    return port;
  },

  async connect(port) {
    installWebSocket();
    const client = createWSClient({ url: `ws://127.0.0.1:${port}` });
    const shop = createTRPCClient<typeof router>({ links: [wsLink({ client })] });
    return {
      echo: (order) => shop.echo.mutate(order),
      big: async ({ data }) => ({ data: Buffer.from(await shop.big.mutate(toBase64(data)), "base64") }),
      feed: (n, onData) =>
        new Promise((onComplete, onError) => shop.feed.subscribe(n, { onData, onComplete, onError })),
    };
  },
};

const overHttpWith = (link: typeof httpLink | typeof httpBatchLink): Contender => ({
  serve: ({ order }) => listen(createHTTPServer({ router, createContext: () => ({ order }) })),

  async connect(port) {
    const shop = createTRPCClient<typeof router>({ links: [link<typeof router>({ url: `http://127.0.0.1:${port}` })] });
    return {
      echo: (order) => shop.echo.mutate(order),
      big: async ({ data }) => ({ data: Buffer.from(await shop.big.mutate(toBase64(data)), "base64") }),
    };
  },
});

export const overHttp = overHttpWith(httpLink);
export const batched = overHttpWith(httpBatchLink);
