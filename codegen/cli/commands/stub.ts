import { isUtf8 } from "node:buffer";
import { readFileSync, realpathSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { Suggester } from "../../check/suggest.js";
import { outputPath } from "../../emit/names.js";
import { hasErrors } from "../../model/finding.js";
import type { Schema, ServiceDeclaration } from "../../model/model.js";
import { stub } from "../../stub/stub.js";
import { statOf } from "../files.js";
import { CommandError, displayPath, type ExitCode, type Io } from "../io.js";
import { loadSchema } from "../load-schema.js";
import { findObstacle, markedHead, replaceFiles } from "../outputs.js";
import { importExtFor, importExtIn } from "../project/import-ext.js";
import { findTsConfig } from "../project/tsconfigs.js";
import { reportFindings } from "../report/report.js";

interface Options {
  readonly out: string;
  readonly schema: string;
  readonly generated: string;
}

export async function run(io: Io, name: string, options: Options): Promise<ExitCode> {
  if (!/(?<!\.d)\.(?:[cm]?ts|tsx)$/.test(options.out)) {
    throw new CommandError(`${options.out} is not a TypeScript source file`, "give --out a name that ends in .ts", 2);
  }
  const { schema, findings } = loadSchema(io, options.schema);
  if (schema === undefined) return reportFindings(io, findings);
  const service = findService(schema, name, options.schema);

  const file = resolve(io.cwd, options.out);
  const shown = displayPath(io, file);
  const exists = statOf(file) !== undefined;
  const obstacle = findObstacle(exists ? realpathSync(file) : file);
  if (obstacle !== undefined) {
    const message = `cannot write ${shown}: ${displayPath(io, obstacle)} is in the way`;
    throw new CommandError(message, "give --out a TypeScript file, or a new name in a folder");
  }
  const bytes = exists ? readFileSync(file) : Buffer.alloc(0);
  if (!isUtf8(bytes) || bytes.includes(0))
    throw new CommandError(`${shown} is not UTF-8, so it was left as it is`, "save it as UTF-8");
  if (markedHead(bytes))
    throw new CommandError(`${shown} is generated, so handlers there would be lost`, "give --out a file of your own");
  const [, mark = "", text = ""] = /^(\uFEFF?)(.*)$/s.exec(bytes.toString()) ?? [];

  const generated = resolve(io.cwd, options.generated);
  const main = join(generated, outputPath(service.file, "main"));
  const paths = {
    file: file.replaceAll(sep, "/"),
    generated: generated.replaceAll(sep, "/"),
    // Imports are written as the generated code writes its own.
    importExt: importExtIn(main) ?? (await importExtFor(dirname(main))),
  };
  const result = stub(service, { displayPath: shown, text }, paths, findTsConfig(dirname(file)));
  if (result.text !== text) replaceFiles(new Map([[exists ? realpathSync(file) : file, mark + result.text]]));
  if (!hasErrors(result.findings)) {
    io.stdout(`${shown}: ${result.added.length > 0 ? `added ${result.added.join(", ")}` : "no handler is missing"}\n`);
    if (!statOf(main)) io.stderr(`hint: ${displayPath(io, main)} does not exist yet; run \`petrel-rpc generate\`\n`);
  }
  return reportFindings(io, result.findings);
}

function findService(schema: Schema, name: string, dir: string): ServiceDeclaration {
  const services = schema.files.flatMap((file) =>
    file.declarations.filter((declaration) => declaration.kind === "service"),
  );
  const fullName = (service: ServiceDeclaration): string => `${service.file.path}:${service.name}`;
  const matches = services.filter((service) => [service.name, service.wireName, fullName(service)].includes(name));
  const [service, other] = matches;
  if (other)
    throw new CommandError(
      `more than one service is called ${name}`,
      `name one of ${matches.map(fullName).join(", ")}`,
    );
  if (service) return service;
  const names = services.map((known) => known.name);
  const hint = new Suggester().hint(name, names) ?? (names.length > 0 ? `it has ${names.join(", ")}` : undefined);
  throw new CommandError(`there is no service ${name} in ${dir}`, hint);
}
