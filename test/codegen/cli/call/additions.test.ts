import { expect, test } from "vitest";
import { runCli, tempProject } from "../../../support/cli.js";
import { generate } from "../../../support/generate.js";
import { testServer } from "../../../support/peers.js";
import { trackerSchema } from "../../../support/tracker.js";
import { printed } from "./support.js";

const { Issues, NotFound } = await generate(trackerSchema);

async function tracker(at: string) {
  const server = testServer({ reflection: true });
  server.add(Issues, {
    find: (id: number) => (id === 404 ? Promise.reject(new NotFound("gone")) : null),
    watch: () => [],
    update: (patch) => patch,
    add: (numbers: number[]) => numbers.reduce((a, b) => a + b, 0),
    record: (event) => event,
  });
  const [address, cwd] = [await server.listen(at), tempProject({})];
  return (command: string, ...argv: string[]) => runCli(cwd, command, address, ...argv);
}

test.each(["tcp", "http"])("call follows aliases, bare params, unions and codes over %s", async (scheme) => {
  const run = await tracker(`${scheme}://127.0.0.1:0`);
  expect(await run("call", "Issues.get", "1")).toEqual(printed("null\n"));
  expect(await run("call", "Issues.add", "[1, 2]")).toEqual(printed("3\n"));
  expect(await run("call", "Issues.record", '{"kind":"closed-down"}')).toEqual(printed('{"kind":"closed-down"}\n'));
  expect(await run("call", "Issues.find", "404")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/NotFound.*4004.*gone/s),
  });
});

test("describe shows them", async () => {
  const { stdout } = await (await tracker("tcp://127.0.0.1:0"))("describe");
  expect(stdout.split("\n")).toEqual(
    expect.arrayContaining([
      'rpc Issues.find(IssueId): Issue | null throws NotFound, Throttled @alias("Issues.get") @scope("issues:read")',
      'status NotFound = 4004: string @jsonRpc(-32002) @grpc("NOT_FOUND")',
      "  limit?: integer @default(20)",
      "  assignee?: UserId | null",
      "  labels?: string[]",
      "type Priority = 0 (unknown) | 1 (urgent) | integer",
      'type Event = { "kind": "created" } & Issue | { "kind": "searched" } & Query | { "kind": "closed-down" } & Closed',
    ]),
  );
});
