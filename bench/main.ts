import { readFileSync, writeFileSync } from "node:fs";
import { cpus, totalmem, type } from "node:os";
import { join } from "node:path";
import { Argument, Command } from "commander";
import { drawChart } from "./calls/chart.js";
import { measureCalls } from "./calls/measure.js";
import { tabulateCalls } from "./calls/tables.js";
import { measureCodec } from "./codec.js";
import { measureEditor } from "./editor.js";
import type { Effort } from "./effort.js";
import { measureBundleSize } from "./footprint/bundle-size.js";
import { measureImportTime } from "./footprint/import-time.js";
import { measureMemory } from "./footprint/memory.js";
import { measureCompute, measureGenerate } from "./generate.js";
import { peers, root, versionOf } from "./project.js";

const PEER_PACKAGES =
  "birpc msgpackr hrpc rpc-websockets @grpc/grpc-js @connectrpc/connect @trpc/server jayson vscode-jsonrpc capnweb @bufbuild/buf @bufbuild/protoc-gen-es";

const parts: Record<string, (effort: Effort) => Promise<string> | string> = {
  machine() {
    const versions = [...PEER_PACKAGES.split(" ").map((name) => versionOf(name, peers)), versionOf("protobufjs", root)];
    const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
    return `${cpus()[0]?.model}, ${cpus().length} cores, ${memory}, ${type()}, Node ${process.versions.node}.\n${versions.join(", ")}.`;
  },
  async calls(effort) {
    const standings = await measureCalls(effort);
    if (options.write) writeFileSync(join(root, "docs/performance.svg"), drawChart(standings));
    return tabulateCalls(standings);
  },
  codec: measureCodec,
  generate: measureGenerate,
  compute: measureCompute,
  editor: measureEditor,
  import: measureImportTime,
  memory: measureMemory,
  bundle: measureBundleSize,
};

const command = new Command("npm run bench --")
  .addArgument(new Argument("[parts...]", "what to measure; by default all but compute").choices(Object.keys(parts)))
  .option("--write", "put the figures and the chart into docs/performance.md")
  .option("--smoke", "only show that everything runs; the figures mean nothing")
  .parse();
const options = command.opts<{ write?: true; smoke?: true }>();
if (options.write && options.smoke) command.error("The figures of a smoke run are not for the docs.");

const effort: Effort = options.smoke ? { rounds: 1, roundMs: 20, scale: 0.01 } : { rounds: 15, roundMs: 400, scale: 1 };
const chosen = command.args.length > 0 ? command.args : Object.keys(parts).filter((name) => name !== "compute");

for (const name of chosen) {
  const figures = await parts[name]?.(effort);
  console.log(`${figures}\n`);
  if (options.write) {
    const path = join(root, "docs/performance.md");
    const place = new RegExp(`(?<=<!-- ${name} -->\\n).*?(?=<!-- end -->)`, "s");
    writeFileSync(
      path,
      readFileSync(path, "utf8").replace(place, () => `\n${figures}\n\n`),
    );
  }
}
