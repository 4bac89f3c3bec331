import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Effort } from "./effort.js";
import { node, peers, petrelRpc, root, scratchFolder } from "./project.js";
import { figure, table, times } from "./report.js";
import { interleave, median } from "./statistics.js";

export const COMPUTE = "google/cloud/compute/v1/compute.proto";

function secondsFor(run: () => void): number {
  const start = performance.now();
  run();
  return (performance.now() - start) / 1000;
}

/** Gives a task that times the whole command, with no earlier output to spare it any writing. */
function generating(fillSchemaFolder: (folder: string) => void): () => number {
  const project = scratchFolder();
  mkdirSync(join(project, "schema"));
  fillSchemaFolder(join(project, "schema"));
  return () => {
    rmSync(join(project, "generated"), { recursive: true, force: true });
    return secondsFor(() => petrelRpc(project, "generate"));
  };
}

/** A message of eight fields, two of which refer to others. */
export function syntheticMessage(index: number, next: number, other: number): string {
  return `message M${index} {
    id: string = 1 @max(64), count: int32 = 2, total: int64 = 3, at: timestamp = 4, tags: string[] = 5
    labels: map<string, string> = 6, next?: M${next} = 7, others: M${other}[] = 8
  }`;
}

/** Messages that refer to one another, and a method for every second one. */
function syntheticSchema(size: number): string {
  const indexes = Array.from({ length: size }, (_, index) => index);
  const messages = indexes.map((index) => syntheticMessage(index, (index + 1) % size, (index * 7) % size));
  const methods = indexes.filter((index) => index % 2 === 1).map((index) => `rpc m${index}(M${index - 1}): M${index}`);
  return [...messages, "service Api {", ...methods, "}"].join("\n");
}

export async function measureGenerate({ rounds, scale }: Effort): Promise<string> {
  const sizes = [1000 * scale, 10_000 * scale];
  const copy =
    (name: string) =>
    (folder: string): void =>
      cpSync(join(root, "schema", name), join(folder, name));
  const cases = new Map([
    ["Node's start alone", (): number => secondsFor(() => node(root, "--eval", "0"))],
    ["`race.rpc`", generating(copy("race.rpc"))],
    ["`store.rpc`, whose patterns are checked for backtracking", generating(copy("store.rpc"))],
    ...sizes.map(
      (size) =>
        [
          `${figure(size)} messages`,
          generating((folder) => writeFileSync(join(folder, "api.rpc"), syntheticSchema(size))),
        ] as const,
    ),
  ]);
  const seconds = (await interleave(Math.min(rounds, 5), [...cases.values()])).map(median);
  return table(
    ["`generate`", "Seconds"],
    [...cases.keys()].map((name, index) => [name, figure(seconds[index] ?? 0)]),
  );
}

export async function measureCompute(): Promise<string> {
  const protos = join(root, "node_modules/google-proto-files");
  const generate = generating((folder) => petrelRpc(protos, "import", COMPUTE, "-I", ".", "--out", folder));
  const ours = median([generate(), generate(), generate()]);

  const bin = (name: string): string => join(peers, "node_modules/.bin", name);
  const template = {
    version: "v2",
    plugins: [{ local: bin("protoc-gen-es"), out: scratchFolder(), opt: "target=ts" }],
  };
  const args = ["generate", "--path", COMPUTE, "--template", JSON.stringify(template)];
  const theirs = secondsFor(() => execFileSync(bin("buf"), args, { cwd: protos, stdio: "inherit" }));
  return table(
    ["Seconds to generate", "petrel-rpc", "buf with protoc-gen-es", "Faster by"],
    [["Google's Compute API", figure(ours), figure(theirs), `**${times(theirs / ours)}**`]],
  );
}
