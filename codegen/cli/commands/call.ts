import { toJsonText } from "../../../runtime/codec/json.js";
import { isUntyped } from "../../../runtime/codec/untyped.js";
import { type Reply, RpcError, Status } from "../../../runtime/index.js";
import { defaultLimits } from "../../../runtime/model/limits.js";
import { type Method, type MethodKind, streamsRequests, streamsResponses } from "../../../runtime/model/method.js";
import { decodeFailure } from "../../../runtime/wire/petrel/format.js";
import { inOurWords } from "../../../runtime/wire/petrel/plain/format.js";
import { type ConnectionFlags, failureOf, speaksProtobuf, withConnection } from "../call/connection.js";
import { type Found, findInSchema, findOnServer, suggestion } from "../call/find.js";
import { type Chunks, readAll, readLines, requestFrom } from "../call/input.js";
import { untypedMethodOf } from "../call/method.js";
import { CommandError, type ExitCode, type Io } from "../io.js";

const SHAPES = {
  unary: "unary",
  "server-stream": "serverStream",
  "client-stream": "clientStream",
  duplex: "duplex",
  notify: "notify",
} as const satisfies Record<string, MethodKind>;

interface Flags extends ConnectionFlags {
  readonly schema?: string;
  readonly shape?: keyof typeof SHAPES;
  readonly raw?: boolean;
}

export async function run(
  io: Io,
  address: string,
  name: string,
  argument: string | undefined,
  flags: Flags,
): Promise<ExitCode> {
  const isProtobuf = speaksProtobuf(flags);
  const local = flags.schema === undefined ? undefined : await findInSchema(io, flags.schema, name, isProtobuf);
  await withConnection(io, address, flags, async (connection, options) => {
    const isBare = flags.shape || flags.raw;
    const { typed, methods = [] }: Found =
      local ?? (isBare ? {} : await findOnServer(connection, options, name, isProtobuf));
    const method = typed ?? untypedMethodOf(name, SHAPES[flags.shape ?? "unary"], isProtobuf);
    const stdin = argument === "-" || (argument === undefined && takesStdin(io, method)) ? io.stdin?.() : undefined;
    const print = (response: unknown): void => {
      if (typed === undefined) printPayload(io, response as Uint8Array, method.kind, flags.raw);
      else if (typed.response) io.stdout(`${toJsonText(typed.response, response, defaultLimits)}\n`);
    };
    try {
      const request = await requestOf(io, method, typed !== undefined, stdin ?? [Buffer.from(argument ?? "")]);
      const result = connection["~call"](method, request, options());
      if (streamsResponses(method.kind)) for await (const item of result as AsyncIterable<unknown>) print(item);
      else if (method.kind === "notify") await result;
      else print(isUntyped(method) ? payloadOf((await result) as Reply, name, isProtobuf) : await result);
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      if (error.status === Status.UnknownMethod) throw failureOf(error, suggestion(name, methods));
      const lacksShape =
        error.status === Status.Unsupported && typed === undefined && / method, but /.test(error.message);
      throw lacksShape ? failureOf(error, "give the method's shape with --shape, or its schema with --schema") : error;
    } finally {
      // A server may answer before the input has ended.
      stdin?.destroy();
    }
  });
  return 0;
}

/** Nobody expects to be asked for a lone request at a terminal, but a stream may well be typed there. */
function takesStdin(io: Io, { kind, request }: Method): boolean {
  return request !== undefined && (streamsRequests(kind) || !io.stdin?.().isTTY);
}

async function requestOf(
  io: Io,
  { name, kind, request: codec }: Method,
  isTyped: boolean,
  input: Chunks,
): Promise<unknown> {
  const read = (bytes: Uint8Array, place: string): unknown =>
    isTyped && codec !== undefined ? requestFrom(io, codec, bytes, place) : bytes;
  async function* items(): AsyncGenerator<unknown> {
    for await (const [line, number] of readLines(input)) yield read(line, `line ${number}`);
  }
  if (streamsRequests(kind)) return items();
  const bytes = await readAll(input);
  if (codec !== undefined) return read(bytes, "the request");
  if (/^\s*(?:\{\s*\}|null)?\s*$/.test(bytes.toString())) return undefined;
  throw new CommandError(`${name} takes no request`, "leave it out", 2);
}

function payloadOf({ status, payload }: Reply, name: string, isProtobuf: boolean): Uint8Array {
  if (status === Status.Ok) return payload;
  if (isProtobuf) throw new RpcError(status, Buffer.from(payload).toString());
  throw inOurWords(decodeFailure(status, payload, name));
}

function printPayload(io: Io, payload: Uint8Array, kind: MethodKind, isRaw: boolean | undefined): void {
  io.stdout(payload);
  const isNothing = payload.length === 0 && !streamsResponses(kind);
  if (!isRaw && !isNothing && payload.at(-1) !== 0x0a) io.stdout("\n");
}
