// Reads the schema of a gRPC or Connect server, which need not be ours, from its reflection.
import { fromBinary } from "@bufbuild/protobuf";
import { type FileDescriptorProto, FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { looseText } from "../../../runtime/codec/utf8.js";
import { type CallOptions, type Connection, RpcError } from "../../../runtime/index.js";
import { type Field, readFields, writeFields } from "../../../runtime/protobuf/fields.js";
import { REFLECTION_PATHS } from "../../../runtime/protobuf/reflection-paths.js";
import { type Reflected, schemaOfDescriptors } from "../../import/reflected.js";
import type { Schema } from "../../model/model.js";
import { CommandError, printable } from "../io.js";
import { untypedMethodOf } from "./method.js";

/** `describe` gets these errors too, and has no such flag. */
const WITHOUT_REFLECTION =
  "`petrel-rpc call --schema` can call it from its schema files (`petrel-rpc import` makes them of .proto files)";

type Answer = Record<number, Uint8Array[]>;
type Ask = (questions: readonly Field[]) => Promise<Answer[]>;

/** A server that names new files without end is not followed further. */
const MOST_FILES = 10_000;

/** `choose` picks from the full names of the server's services. */
export async function reflectSchema(
  connection: Connection,
  options: () => CallOptions,
  choose: (services: string[]) => string[],
): Promise<Reflected & { readonly schema: Schema }> {
  const { ask, services } = await listServices(connection, options);
  const chosen = choose(services.filter((name) => !name.startsWith("grpc.reflection.")));
  const files = new Map<string, FileDescriptorProto>();
  const asked = new Set<string>();
  let questions = chosen.map((name): Field => [4, name]);
  while (questions.length > 0 && files.size < MOST_FILES) {
    for (const answer of await ask(questions)) {
      for (const file of (readFields(answer[4]?.[0])?.[1] ?? []).map(readDescriptor)) files.set(file.name, file);
    }
    // A server may leave out the imports, or those that it has sent before.
    const missing = new Set([...files.values()].flatMap(({ dependency }) => dependency));
    questions = [...missing].filter((name) => !files.has(name) && !asked.has(name)).map((name) => [3, name]);
    for (const name of missing) asked.add(name);
  }
  const { schema, paths, findings } = schemaOfDescriptors([...files.values()]);
  if (schema !== undefined) return { schema, paths, findings };
  const cause = findings.find(({ severity }) => severity === "error")?.message ?? "it is empty";
  throw new CommandError(`the server's description cannot be read: ${printable(cause)}`, WITHOUT_REFLECTION);
}

function readDescriptor(bytes: Uint8Array): FileDescriptorProto {
  try {
    return fromBinary(FileDescriptorProtoSchema, bytes);
  } catch {
    throw new CommandError("the server's reflection sent a malformed descriptor", WITHOUT_REFLECTION);
  }
}

async function listServices(
  connection: Connection,
  options: () => CallOptions,
): Promise<{ ask: Ask; services: string[] }> {
  for (const path of REFLECTION_PATHS) {
    // All of a round's questions go before any answer is read, which HTTP/1.1 can do too.
    const ask: Ask = async (questions) => {
      const requests = questions.map((question) => writeFields([question]));
      const answers: Answer[] = [];
      const stream = connection["~call"](untypedMethodOf(path, "duplex", true), requests, options());
      for await (const bytes of stream as AsyncIterable<Uint8Array>) answers.push(readFields(bytes) ?? {});
      return answers;
    };
    try {
      const [answer] = await ask([[7, "*"]]);
      const listed = readFields(answer?.[6]?.[0])?.[1] ?? [];
      return { ask, services: listed.flatMap((service) => readFields(service)?.[1] ?? []).map(looseText) };
    } catch (error) {
      if (!(error instanceof RpcError) || error.name !== "UnknownMethod") throw error;
    }
  }
  const hint = `${WITHOUT_REFLECTION}, or turn on its reflection, as new Server({ reflection: true }) does`;
  throw new CommandError("the server does not describe itself", hint);
}
