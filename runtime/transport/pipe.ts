import type { ChildProcess } from "node:child_process";
import type { Duplex } from "node:stream";
import type { Channel } from "../contracts.js";
import { ignore } from "../support/deferred.js";
import { isStream, StreamChannel } from "./stream-channel.js";

/** A way to a peer that the user has opened. */
export type Pipe = Duplex | ChildProcess;

const starts = new WeakMap<Pipe, Promise<void>>();

export function isPipe(value: unknown): value is Pipe {
  return isStream(value) || typeof (value as ChildProcess | undefined)?.kill === "function";
}

/** Comes before anything is awaited, since an `error` event may be due on the next tick. */
export function watchPipe(pipe: Pipe): void {
  if (isStream(pipe)) {
    pipe.on("error", ignore);
  } else if (pipe.pid === undefined && pipe.exitCode === null) {
    const failed = new Promise<void>((_resolve, reject) => pipe.once("error", reject));
    failed.catch(ignore);
    starts.set(pipe, failed);
  }
}

/** Rejects with the reason why a child could not be started. */
export async function openPipe(pipe: Pipe): Promise<{ readonly channel: Channel; readonly address: string }> {
  if (isStream(pipe)) return { channel: new StreamChannel(pipe, pipe), address: "stream:" };
  watchPipe(pipe);
  await starts.get(pipe);
  return { channel: (await import("./stdio.js")).childStdio(pipe), address: `process:${pipe.pid}` };
}
