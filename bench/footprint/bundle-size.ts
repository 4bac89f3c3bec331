import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { rolldown } from "rolldown";
import { root } from "../project.js";
import { figure, table } from "../report.js";

const PAGE = `import { connect } from "petrel-rpc";
import { ShopClient } from "../dist/generated/race.js";
export const shop = new ShopClient(await connect("wss://shop.example"));`;

/** What a page loads to call `race.rpc` over WebSocket. Other wires are in chunks that it never fetches. */
export async function measureBundleSize(): Promise<string> {
  // Inside the package, where its own name resolves.
  const input = join(root, ".tmp/page.js");
  mkdirSync(join(root, ".tmp"), { recursive: true });
  writeFileSync(input, PAGE);
  const { output } = await (await rolldown({ input, platform: "browser", tsconfig: false })).generate({ minify: true });
  const loaded = output.filter(
    ({ fileName }) => fileName === output[0].fileName || output[0].imports.includes(fileName),
  );
  const codes = loaded.flatMap((file) => (file.type === "chunk" ? file.code : []));
  const total = (sizeOf: (code: string) => number): string =>
    figure(codes.reduce((sum, code) => sum + sizeOf(code), 0) / 1000);
  return table(
    ["kB in a browser", "Minified", "And gzipped"],
    [["The client for `race.rpc`", total(Buffer.byteLength), total((code) => gzipSync(code).length)]],
  );
}
