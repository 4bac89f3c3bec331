import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { rolldown } from "rolldown";
import { root } from "../project.js";
import { figure, table } from "../report.js";

const IMPORTS = 'import { connect } from "petrel-rpc"; import { ShopClient } from "../dist/generated/race.js";';
const START = 'connect("wss://shop.example").then((connection) => console.log(new ShopClient(connection)));';

/** The sizes in kB of what a page loads at its start, minified and then gzipped, and of all its chunks gzipped. */
async function sizesOf(page: string): Promise<string[]> {
  // Inside the package, where its own name resolves.
  const input = join(root, ".tmp/page.js");
  mkdirSync(join(root, ".tmp"), { recursive: true });
  writeFileSync(input, `${IMPORTS}\n${page}`);
  const { output } = await (await rolldown({ input, platform: "browser", tsconfig: false })).generate({ minify: true });
  const [entry] = output;
  const chunks = output.filter((file) => file.type === "chunk");
  const atStart = chunks.filter((chunk) => chunk === entry || entry.imports.includes(chunk.fileName));
  const total = (some: typeof chunks, pack: (code: string) => Uint8Array): string =>
    figure(some.reduce((sum, { code }) => sum + pack(code).length, 0) / 1000);
  return [total(atStart, Buffer.from), `**${total(atStart, gzipSync)}**`, total(chunks, gzipSync)];
}

export async function measureBundleSize(): Promise<string> {
  return table(
    ["kB in a browser", "Minified", "And gzipped", "With every lazy chunk"],
    [
      ["The client for `race.rpc`", ...(await sizesOf(START))],
      ["Under a top-level `await`, which splits it into more chunks", ...(await sizesOf(`await ${START}`))],
    ],
  );
}
