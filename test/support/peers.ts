import { type ConnectOptions, connect, RpcError, Server, type ServerOptions } from "petrel-rpc";
import { onTestFinished } from "vitest";

export interface LogLine {
  level: "debug" | "warn" | "error";
  fields: Record<string, unknown>;
  message: string;
}

/** A logger that keeps its lines. */
export function recordingLogger() {
  const lines: LogLine[] = [];
  const at = (level: LogLine["level"]) => (fields: object, message: string) => {
    lines.push({ level, fields: fields as LogLine["fields"], message });
  };
  const of = (level: LogLine["level"]) => lines.filter((line) => line.level === level);
  return { debug: at("debug"), warn: at("warn"), error: at("error"), lines, of };
}

/** A server that prints nothing and is closed when the test ends. */
export function testServer(options: ServerOptions = {}) {
  const server = new Server({ logger: recordingLogger(), ...options });
  onTestFinished(() => server.close({ graceMs: 0 }));
  return server;
}

/** A connection that prints nothing and is closed when the test ends. */
export async function testConnect(destination: Parameters<typeof connect>[0], options: ConnectOptions = {}) {
  const connection = await connect(destination, { logger: recordingLogger(), ...options });
  onTestFinished(() => connection.close({ graceMs: 0 }));
  return connection;
}

/** The `RpcError` that a promise rejects with. Any other outcome fails the test. */
export async function failureOf(promise: PromiseLike<unknown>): Promise<RpcError> {
  let value: unknown;
  try {
    value = await promise;
  } catch (error) {
    if (error instanceof RpcError) return error;
    throw error;
  }
  throw new Error("Expected a failure, but got a value", { cause: value });
}

export async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Resolves with the signal's reason. */
export function aborted(signal: AbortSignal): Promise<RpcError> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve(signal.reason);
    else signal.addEventListener("abort", () => resolve(signal.reason), { once: true });
  });
}
