import type { Effort } from "../effort.js";
import { node, peers, root } from "../project.js";
import { figure, percent, table } from "../report.js";
import { interleave, median } from "../statistics.js";

function importing(cwd: string, ...names: string[]): () => number {
  const imports = names.map((name) => `await import("${name}");`).join(" ");
  const script = `const start = performance.now(); ${imports} console.log(String(performance.now() - start));`;
  return () => Number(node(cwd, "--input-type=module", "--eval", script));
}

export async function measureImportTime({ rounds }: Effort): Promise<string> {
  const tasks = [importing(root, "petrel-rpc", "petrel-rpc/v1"), importing(peers, "@grpc/grpc-js")];
  const [ours = 0, theirs = 0] = (await interleave(rounds * 3, tasks)).map(median);
  return table(
    ["Milliseconds", "petrel-rpc", "grpc-js", "Share"],
    [["Importing the runtime", figure(ours), figure(theirs), `**${percent(ours / theirs)}**`]],
  );
}
