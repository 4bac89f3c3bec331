// One contender's server or client, in a process of its own.
import { answerParent } from "../child.js";
import type { Client, Contender, Setup } from "../contender.js";
import { type Round, type WorkloadName, workloads } from "./workloads.js";

const [url = "", name = ""] = process.argv.slice(2);
let client: Client;
let given: Setup;

async function load(): Promise<Contender> {
  return (await import(url))[name];
}

export const commands = {
  serve: async (setup: Setup): Promise<number> => (await load()).serve(setup),
  async connect(port: number, setup: Setup): Promise<void> {
    client = await (await load()).connect(port, setup);
    given = setup;
  },
  run: (workload: WorkloadName, durationMs: number): Promise<Round | undefined> =>
    workloads[workload](client, given.order, durationMs),
};

answerParent(commands);
