// The time from a key in the editor to its findings, through the real command and its pipes.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createMessageConnection } from "vscode-jsonrpc/node";
import type { Effort } from "./effort.js";
import { COMPUTE, syntheticMessage } from "./generate.js";
import { petrelRpc, root, scratchFolder } from "./project.js";
import { figure, table } from "./report.js";
import { median, quantile } from "./statistics.js";

/** It passes through syntax errors, unknown names, and a schema with no error. */
const typed = "\n  extra?: string = 9999 @max(10)";

interface Subject {
  readonly name: string;
  readonly project: string;
  /** The file that is edited, below the schema folder. */
  readonly file: string;
}

/** Ten messages and a service in each file, which imports from the file before it. */
function manyFiles(count: number): Subject {
  const project = scratchFolder();
  mkdirSync(join(project, "schema"));
  for (let file = 0; file < count; file++) {
    const indexes = Array.from({ length: 10 }, (_, index) => file * 10 + index);
    const lines = [
      file > 0 ? `import { M${file * 10 - 1} } from "./f${file - 1}.rpc"` : "",
      ...indexes.map((index) => syntheticMessage(index, Math.max(0, index - 1), file * 10)),
      `service Api${file} {`,
      ...indexes.filter((index) => index % 2 === 1).map((index) => `rpc m${index}(M${index - 1}): M${index}`),
      "}",
    ];
    writeFileSync(join(project, `schema/f${file}.rpc`), lines.join("\n"));
  }
  return { name: `${figure(count * 10)} messages in ${count} files`, project, file: "f0.rpc" };
}

function compute(): Subject {
  const project = scratchFolder();
  petrelRpc(
    join(root, "node_modules/google-proto-files"),
    "import",
    COMPUTE,
    "-I",
    ".",
    "--out",
    join(project, "schema"),
  );
  return { name: "Google's Compute API", project, file: COMPUTE.replace(/proto$/, "rpc") };
}

/** The milliseconds from the server's start to the first findings, and from each key to the next. */
async function typeInto({ project, file }: Subject, against: string): Promise<{ opening: number; keys: number[] }> {
  const path = join(project, "schema", file);
  const [uri, text] = [pathToFileURL(path).href, readFileSync(path, "utf8")];
  let start = performance.now();
  const server = spawn(process.execPath, [join(root, "dist/codegen/cli/main.js"), "lsp"], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const connection = createMessageConnection(server.stdout, server.stdin);
  const rules = new Set<string>();
  const findingsOf = (version: number): Promise<number> =>
    new Promise((resolve) => {
      connection.onNotification(
        "textDocument/publishDiagnostics",
        (params: { version?: number; diagnostics: { code: string }[] }) => {
          for (const { code } of params.diagnostics) rules.add(code);
          if (params.version === version) resolve(performance.now() - start);
        },
      );
    });
  connection.listen();
  await connection.sendRequest("initialize", { capabilities: {}, initializationOptions: { against } });
  void connection.sendNotification("textDocument/didOpen", {
    textDocument: { uri, text, version: 0, languageId: "rpc" },
  });
  const opening = await findingsOf(0);

  const lines = text.split("\n");
  const line = lines.findIndex((one, index) => index >= lines.length / 3 && /^message \w+ \{$/.test(one));
  let position = { line, character: lines[line]?.length ?? 0 };
  const keys: number[] = [];
  for (const key of typed) {
    const version = keys.length + 1;
    const contentChanges = [{ range: { start: position, end: position }, text: key }];
    start = performance.now();
    void connection.sendNotification("textDocument/didChange", { textDocument: { uri, version }, contentChanges });
    keys.push(await findingsOf(version));
    position = key === "\n" ? { line: line + 1, character: 0 } : { ...position, character: position.character + 1 };
  }
  server.stdin.end();
  await once(server, "exit");
  if (!rules.has("unknown-type") || rules.has("no-baseline")) throw new Error(`The server reported ${[...rules]}`);
  return { opening, keys };
}

export async function measureEditor({ scale }: Effort): Promise<string> {
  const rows: string[][] = [];
  for (const subject of [manyFiles(100 * scale), ...(scale < 1 ? [] : [compute()])]) {
    const git = (...args: string[]): unknown => execFileSync("git", args, { cwd: subject.project, stdio: "pipe" });
    git("init");
    git("add", ".");
    git("-c", "user.name=bench", "-c", "user.email=bench@example.com", "commit", "--no-gpg-sign", "-m", "Baseline");
    for (const against of ["", "HEAD"]) {
      const { opening, keys } = await typeInto(subject, against);
      const name = against === "" ? subject.name : "the same, with `petrelRpc.against`";
      rows.push([name, ...[median(keys), quantile(keys, 0.9), quantile(keys, 1), opening].map(figure)]);
    }
  }
  return table(["Milliseconds to findings", "Median key", "90th percentile", "Slowest key", "From the start"], rows);
}
