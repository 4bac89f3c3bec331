import { type Child, startChild } from "../child.js";
import type { Effort } from "../effort.js";
import { order } from "../project.js";
import { figure, table } from "../report.js";
import type { commands } from "./worker.js";

type Worker = Child<typeof commands>;

async function withPair<Result>(use: (server: Worker, client: Worker) => Promise<Result>): Promise<Result> {
  const start = (): Worker => startChild(new URL("worker.js", import.meta.url), [], ["--expose-gc"]);
  const [server, client] = [start(), start()];
  try {
    return await use(server, client);
  } finally {
    server.stop();
    client.stop();
  }
}

/** What the server gains, in kB a connection: its live heap and buffers, and its resident memory. */
function idleCost(kind: "bare" | "petrel", count: number): Promise<number[]> {
  return withPair(async (server, client) => {
    const port = await (kind === "bare" ? server.ask("serveBare") : server.ask("serve", order));
    const before = await server.ask("memory");
    await (kind === "bare" ? client.ask("holdBare", port, count) : client.ask("hold", port, count, order));
    const after = await server.ask("memory");
    return [after.live - before.live, after.resident - before.resident].map((bytes) => bytes / count / 1000);
  });
}

export async function measureMemory({ scale }: Effort): Promise<string> {
  const count = 10_000 * scale;
  const [bare, ours] = [await idleCost("bare", count), await idleCost("petrel", count)];
  const idle = ["Live heap and buffers", "Resident memory"].map((name, index) => {
    const [own = 0, socket = 0] = [ours[index], bare[index]];
    return [name, figure(own), figure(socket), `**${figure(own - socket)}**`];
  });

  const gibibytes = 5 * scale;
  const peaks = await withPair(async (server, client) => {
    await client.ask("readSlowly", await server.ask("serve", order), gibibytes * 2 ** 30);
    return [await server.ask("memory"), await client.ask("memory")].map(({ peak }) => figure(peak / 1e6));
  });
  return [
    table([`kB for each of ${figure(count)} idle connections`, "petrel-rpc", "bare socket", "Difference"], idle),
    table(
      ["Peak resident memory, in MB", "Server", "Client"],
      [[`Streaming ${gibibytes} GiB to a slow reader`, ...peaks]],
    ),
  ].join("\n\n");
}
