import type { ChildProcess } from "node:child_process";
import { type Readable, Writable } from "node:stream";
import type { Channel } from "../contracts.js";
import { ignore } from "../support/deferred.js";
import { StreamChannel } from "./stream-channel.js";

let isTaken = false;

/**
 * Takes this process's standard input and output, for good. Whatever else is written to standard output, by
 * `console.log` above all, goes to standard error from here on, since the peer would take it for a message.
 */
export function ownStdio(): Channel {
  if (isTaken) throw new Error("stdio: is already in use, and a process has only one.");
  isTaken = true;
  const { stdin, stdout, stderr } = process;
  const output = forwardingTo(stdout, stdout.write.bind(stdout));
  stdout.write = stderr.write.bind(stderr);
  return new StreamChannel(stdin, output);
}

/** Closing the channel closes the child's input, which is its cue to exit. */
export function childStdio(child: ChildProcess): Channel {
  const { stdin, stdout, stderr } = child;
  if (child.exitCode !== null || child.signalCode !== null) throw new Error("the child process is not running");
  if (!stdin || !stdout) throw new Error("the child's standard input and output must be pipes");
  // A pipe that nobody reads fills up and stops the child.
  if (stderr?.readableFlowing === null) stderr.on("data", (bytes: Uint8Array) => process.stderr.write(bytes));
  return new ChildChannel(child, stdout, forwardingTo(stdin, stdin.write.bind(stdin)));
}

class ChildChannel extends StreamChannel {
  readonly #child: ChildProcess;

  constructor(child: ChildProcess, input: Readable, output: Writable) {
    super(input, output);
    this.#child = child;
  }

  override keepAlive(needed: boolean): void {
    super.keepAlive(needed);
    const child = this.#child;
    for (const part of [child, child.stderr as Partial<ChildProcess> | null]) part?.[needed ? "ref" : "unref"]?.();
  }
}

/** Unlike a child's own input, this stays open when the child exits, so that its last replies are still read. */
function forwardingTo(
  target: Writable,
  write: (bytes: Uint8Array, done: (error?: Error | null) => void) => void,
): Writable {
  target.on("error", ignore);
  return new Writable({
    write: (bytes, _encoding, done) => write(bytes, done),
    final(done) {
      if (!("isTTY" in target)) target.end();
      done();
    },
    destroy(error, done) {
      target.destroy();
      done(error);
    },
  });
}
