// What users write programs against. A line that changes or goes in these snapshots is a break; a new one is a promise.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Node, Project, SyntaxKind, ts } from "ts-morph";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const printer = ts.createPrinter({ removeComments: true });
const project = new Project({ compilerOptions: { module: ts.ModuleKind.NodeNext, types: [], noLib: true } });

/** The names that an entry point exports, then the declaration of each and of every type of ours that they mention. */
function surfaceOf(entry: string, follow = true): string {
  const file = project.addSourceFileAtPath(`${root}dist/runtime/${entry}.d.ts`);
  const exported = file.getExportedDeclarations();
  const reached = new Set<Node>([...exported.values()].flat());
  for (const declaration of follow ? reached : []) {
    // Only generated code looks inside a codec, and the frozen copy of that guards it.
    if (declaration.getSymbol()?.getName() === "Codec") continue;
    for (const name of declaration.getDescendantsOfKind(SyntaxKind.Identifier)) {
      const symbol = name.getSymbol();
      for (const used of (symbol?.getAliasedSymbol() ?? symbol)?.getDeclarations() ?? []) {
        const isTopLevel = Node.isSourceFile(used.getParent()) || Node.isVariableDeclaration(used);
        if (isTopLevel && !used.getSourceFile().isInNodeModules()) reached.add(used);
      }
    }
  }
  const texts = [...reached].map((node) =>
    printer
      .printNode(ts.EmitHint.Unspecified, node.compilerNode, node.getSourceFile().compilerNode)
      .replace(/^(export )?(declare )?/, ""),
  );
  return `exports ${[...exported.keys()].sort().join("\nexports ")}\n\n${texts.sort().join("\n")}\n`;
}

test.each(["index", "browser", "otel", "protojson", "query"])(
  "the API of the entry point %s is as released",
  async (entry) => {
    await expect(surfaceOf(entry)).toMatchFileSnapshot(`golden/${entry}.txt`);
  },
);

test("the helpers for generated code are as released", async () => {
  await expect(surfaceOf("v1", false)).toMatchFileSnapshot("golden/v1.txt");
});

test("petrel-rpc/typebox is TypeBox and one helper, as released", async () => {
  const [ours, theirs] = [await import("petrel-rpc/typebox"), await import("@sinclair/typebox")];
  expect(Object.keys(ours).sort()).toEqual([...Object.keys(theirs), "linked"].sort());
});

test("the package's entry points and command are as released", () => {
  const { exports, bin } = JSON.parse(readFileSync(`${root}package.json`, "utf8"));
  expect(Object.keys(exports)).toEqual([
    ".",
    "./v1",
    "./otel",
    "./protojson",
    "./query",
    "./typebox",
    "./package.json",
  ]);
  expect(Object.keys(bin)).toEqual(["petrel-rpc"]);
});

test("the commands and their flags are as released", async () => {
  const { stdout } = await runCli(".", "--help");
  const commands = [...stdout.split("Commands:")[1].matchAll(/^ {2}(?!help)([a-z]+)/gm)].map(([, name]) => name);
  const pages = await Promise.all(commands.map(async (name) => (await runCli(".", name, "--help")).stdout));
  await expect([stdout, ...pages].join("\n")).toMatchFileSnapshot("golden/help.txt");
});
