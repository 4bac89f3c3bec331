// A server or client whose memory is measured, in a process of its own.
import { equal } from "node:assert/strict";
import { once } from "node:events";
import * as net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, Server } from "petrel-rpc";
import { Shop, ShopClient } from "../../generated/race.js";
import { answerParent } from "../child.js";
import type { Order } from "../contender.js";

const NOTE_SIZE = 64 * 1024;
const held: unknown[] = [];

export const commands = {
  async serveBare(): Promise<number> {
    const server = net.createServer((socket) => held.push(socket.on("data", (bytes) => socket.write(bytes))));
    await once(server.listen(0, "127.0.0.1"), "listening");
    return (server.address() as net.AddressInfo).port;
  },

  async holdBare(port: number, count: number): Promise<void> {
    for (let opened = 0; opened < count; opened++) {
      const socket = net.connect(port, "127.0.0.1");
      socket.write("hello");
      held.push(socket, await once(socket, "data"));
    }
  },

  async serve(order: Order): Promise<number> {
    const server = new Server();
    const item = { ...order, note: "n".repeat(NOTE_SIZE) };
    server.add(Shop, {
      echo: (request) => request,
      big: (blob) => blob,
      async *feed({ n }) {
        for (let sent = 0; sent < n; sent++) yield item;
      },
    });
    return Number(new URL(await server.listen("tcp://127.0.0.1:0")).port);
  },

  /** Each connection makes one call, and then stays idle. */
  async hold(port: number, count: number, order: Order): Promise<void> {
    for (let opened = 0; opened < count; opened++) {
      const shop = new ShopClient(await connect(`tcp://127.0.0.1:${port}`));
      held.push(shop, await shop.echo(order));
    }
  },

  /** Sleeps after every 256 KiB, and stops for a second after every GiB. */
  async readSlowly(port: number, bytes: number): Promise<void> {
    const n = Math.ceil(bytes / NOTE_SIZE);
    let items = 0;
    for await (const { note } of new ShopClient(await connect(`tcp://127.0.0.1:${port}`)).feed({ n })) {
      equal(note.length, NOTE_SIZE);
      if (++items % 4 === 0) await sleep(items % 16_384 === 0 ? 1000 : 1);
    }
    equal(items, n);
  },

  async memory(): Promise<{ live: number; resident: number; peak: number }> {
    for (let pass = 0; pass < 3; pass++) await sleep(100).then(() => globalThis.gc?.());
    const { heapUsed, external, rss } = process.memoryUsage();
    return { live: heapUsed + external, resident: rss, peak: process.resourceUsage().maxRSS * 1024 };
  },
};

answerParent(commands);
