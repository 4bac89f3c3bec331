import { Argument, Command, CommanderError, Option } from "commander";
import { type ExitCode, type Io, reportFailure } from "./io.js";
import { ownPackage } from "./own-package.js";

/** A module of `commands/`. `run` gets the command's arguments in order, and then its options. */
interface CommandModule {
  run(io: Io, ...argumentsThenOptions: never[]): Promise<ExitCode>;
}

type Define = (name: string, summary: string, load: () => Promise<CommandModule>) => Command;

const schemaFolder = (): Argument => new Argument("[dir]", "the folder of .rpc files").default("schema");
const findingsFormat = (): Option =>
  new Option("--format <format>", "how to write findings").choices(["text", "json", "github"]).default("text");
const repeated = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

function connectionOptions(command: Command): void {
  command
    .option(
      "--wire <wire>",
      "petrel (the default), petrel-0.36, jsonrpc, jsonrpc-lsp, jsonrpc-1.0, gotalk, gob or gob-rpc2; over HTTP also grpc or connect",
    )
    .option("--timeout <time>", "give up after this long, such as 500ms or 5s")
    .option("-H, --metadata <key=value>", "send metadata; may be repeated", repeated)
    .option("--max-payload <bytes>", "the largest response to accept (default: 4 MiB)")
    .option("--hmac-key-file <file>", "the HMAC key, in place of PETREL_HMAC_KEY")
    .option("--ca <file>", "the authority to trust")
    .option("--cert <file>", "this client's certificate")
    .option("--key <file>", "its private key")
    .option("--passphrase-file <file>", "that key's passphrase")
    .option("--servername <host>", "the name on the server's certificate, if it is not the address's")
    .option("--known-keys <file>", "trust a server's key on first use, and record it here")
    .option("--psk-file <file>", "a pre-shared key for TLS, in hex")
    .option("--psk-identity <name>", "the name of that key");
}

function defineCommands(define: Define): void {
  define("init", "add a working schema, server and client to this project", () => import("./commands/init.js"));

  define("generate", "write the TypeScript for a schema", () => import("./commands/generate.js"))
    .addArgument(schemaFolder())
    .option("--out <folder>", "where to write it", "generated")
    .option("--check", "write nothing, and fail if the folder is out of date")
    .addOption(new Option("--watch", "generate again after each change").conflicts("check"))
    .addOption(
      new Option("--import-ext <ext>", "the extension in imports, by default what the project needs").choices([
        "js",
        "ts",
        "none",
      ]),
    )
    .option("--templates <dir>", "also render your own Handlebars templates from this folder")
    .addOption(findingsFormat());

  define("check", "report the findings in a schema", () => import("./commands/check.js"))
    .addArgument(schemaFolder())
    .addOption(findingsFormat());

  define("breaking", "report what breaks old clients of the new server", () => import("./commands/breaking.js"))
    .addArgument(schemaFolder())
    .requiredOption("--against <git-ref|folder>", "the released version of the schema")
    .option("--both-ways", "also report what breaks new clients of the old server")
    .option("--allow <rule:place>", "accept a deliberate break; may be repeated", repeated)
    .addOption(findingsFormat());
  define("stub", "write a handler file, or add what is missing to yours", () => import("./commands/stub.js"))
    .argument("<service>", "the name of the service")
    .requiredOption("--out <file>", "the TypeScript file of the handlers")
    .option("--schema <dir>", "the folder of .rpc files", "schema")
    .option("--generated <dir>", "the folder of generated code", "generated");
  define("import", "convert protobuf files and what they use", () => import("./commands/import.js"))
    .argument("<file.proto...>", "the files to convert")
    .option("-I, --include <folder>", "where imports are looked for; may be repeated (default: .)", repeated)
    .requiredOption("--out <dir>", "the folder for the .rpc files");

  define("fmt", "format .rpc files, and number new fields", () => import("./commands/fmt.js"))
    .addArgument(new Argument("[paths...]", "files and folders").default(["schema"], "schema"))
    .option("--check", "change nothing, and fail if a file is not formatted")
    .addOption(findingsFormat());

  define("export", "write the contract for other tools, or for people", () => import("./commands/export.js"))
    .addArgument(new Argument("<target>", "what to write").choices(["json-schema", "openrpc", "proto", "docs"]))
    .addArgument(schemaFolder())
    .requiredOption("--out <folder>", "where to write it")
    .option("--check", "write nothing, and fail if the folder is out of date")
    .addOption(findingsFormat());

  connectionOptions(
    define("call", "call a method of a running server", () => import("./commands/call.js"))
      .argument("<address>", "such as tcp://localhost:4000")
      .argument("<name>", "the method's name on the wire, such as Shop.place")
      .argument("[json]", "the request; read from standard input if it is left out, or is -")
      .addOption(
        new Option("--schema <dir>", "read the method from .rpc files, not by reflection").conflicts(["shape", "raw"]),
      )
      .addOption(
        new Option("--shape <shape>", "the method's shape, where there is no schema").choices([
          "unary",
          "server-stream",
          "client-stream",
          "duplex",
          "notify",
        ]),
      )
      .option("--raw", "send and print payloads byte for byte"),
  );
  connectionOptions(
    define("describe", "show what a running server serves", () => import("./commands/describe.js"))
      .argument("<address>", "such as tcp://localhost:4000")
      .option("--json", "print its OpenRPC document"),
  );

  define("certs", "make a CA, and server and client certificates", () => import("./commands/certs.js"))
    .argument("[hosts...]", "the server's host names and IP addresses (default: localhost, 127.0.0.1 and ::1)")
    .option("--out <folder>", "where to write them; a CA that is there already is used", "certs")
    .option("--name <name>", 'the name of the server\'s files (default: "server")')
    .option("--client <name>", "make a client's certificate; may be repeated", repeated)
    .addOption(
      new Option("--algorithm <name>", "ed25519 by default; browsers need ecdsa").choices(["ed25519", "ecdsa"]),
    )
    .option("--days <days>", "how long server and client certificates last", "365")
    .option("--passphrase-file <file>", "encrypt server and client keys with the passphrase in this file")
    .option("--ca-passphrase-file <file>", "the same for the CA's key");

  // Editors add these two flags of their own accord.
  define("lsp", "run the language server, for an editor", () => import("./commands/lsp.js"))
    .addOption(new Option("--stdio").hideHelp())
    .addOption(new Option("--clientProcessId <id>").hideHelp());
}

/** Runs the command line, without the names of Node and the script. */
export async function run(argv: readonly string[], io: Io): Promise<ExitCode> {
  const program = new Command("petrel-rpc")
    .description(ownPackage.description)
    .version(ownPackage.version)
    .showHelpAfterError("(add --help for usage)")
    .configureOutput({ writeOut: io.stdout, writeErr: io.stderr })
    .exitOverride();
  let exitCode: ExitCode = 0;
  defineCommands((name, summary, load) =>
    program
      .command(name)
      .description(summary)
      .action(async (...values) => {
        exitCode = await (await load()).run(io, ...(values as never[]));
      }),
  );
  try {
    await program.parseAsync(argv, { from: "user" });
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    return reportFailure(io, error);
  }
}
