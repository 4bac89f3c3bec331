// The benchmark's own line to its child processes. It uses Node's IPC, so that it is no part of what is measured.
import { fork } from "node:child_process";

type Commands = Record<string, (...args: never[]) => unknown>;

export interface Child<Known extends Commands> {
  ask<Name extends keyof Known>(
    name: Name,
    ...args: Parameters<Known[Name]>
  ): Promise<Awaited<ReturnType<Known[Name]>>>;
  stop(): void;
}

export function startChild<Known extends Commands>(
  module: URL,
  args: string[] = [],
  execArgv: string[] = [],
): Child<Known> {
  const child = fork(module, args, { execArgv });
  return {
    ask: (name, ...rest) =>
      new Promise((resolve, reject) => {
        const onExit = (): void =>
          reject(new Error(`${module.pathname} ${args.join(" ")} ended during ${String(name)}`));
        child.once("exit", onExit).once("message", ({ result }: { result: never }) => {
          child.off("exit", onExit);
          resolve(result);
        });
        child.send([name, ...rest]);
      }),
    stop: () => child.kill(),
  };
}

/** A command that fails ends the child, and so the benchmark. */
export function answerParent(commands: Commands): void {
  process.on("message", async ([name, ...args]: [string, ...never[]]) => {
    process.send?.({ result: await commands[name]?.(...args) });
  });
  process.on("disconnect", () => process.exit());
}
