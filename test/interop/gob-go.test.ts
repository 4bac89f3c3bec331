import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { arbitraryValue } from "../support/arbitrary-value.js";
import { SEED } from "../support/chance.js";
import { compileText } from "../support/compile.js";
import { generate } from "../support/generate.js";
import { buildGo } from "../support/go.js";
import { failureOf, testConnect, testServer } from "../support/peers.js";

const schema = `
  enum Stage { open = 0; "in-progress" = 1 }
  enum Level @jsonNumber { low = 0; high = 5 }
  message Tree { label: string = 1; children: Tree[] = 2; next?: Tree = 3 }
  message All {
    flag: bool = 1; count: int = 2; small: int32 = 3; size: uint32 = 4; big: int64 = 5; huge: uint64 = 6
    single: float32 = 7; double: float64 = 8; text: string = 9; data: bytes = 10 @default(""); at: timestamp = 11
    until?: timestamp = 12; stage: Stage = 13; level: Level = 14; maybe?: int = 15; note: string | null = 16
    grid: int32[][] = 17; byId: map<int64, Tree> = 18 @json("ByID"); byName: map<string, timestamp[]> = 19; tree: Tree = 20
    zig: sint32 = 21; zag: sint64 = 22; word: fixed32 = 23; wide: fixed64 = 24; step: sfixed32 = 25; leap: sfixed64 = 26
    oneof pick? { number: int = 27; branch: Tree = 28 }
  }
  message Sample { value: All = 1; witness: string = 2 }
  status Refused = 4001: string
  service Values {
    rpc random(int64): Sample @name("Values.Random")
    rpc witness(All): string @name("Values.Witness")
    rpc later(timestamp[]): timestamp @name("Values.Later")
  }
  service Echo {
    rpc echo(Sample): All @name("Values.Echo")
    rpc fail(string) throws Refused @name("Values.Fail")
  }`;
const { All, Echo, EchoClient, ValuesClient, Refused } = await generate(schema);
const program = await buildGo("gob");
const wire = "gob";

function fromWitness(text: string) {
  const json = JSON.parse(text);
  // Go prints a float32 in its fewest digits, and -0 is a zero that it does not send.
  return All.fromJson({ ...json, single: Math.fround(json.single), double: json.double + 0, ByID: json.byId });
}

describe.each(["tcp", "http"])("over %s", (scheme) => {
  test("Go's client calls our server with random values, and goes on after errors", async () => {
    const [server, samples] = [testServer(), []];
    server.add(Echo, {
      echo: (sample) => samples.push(sample) && sample.value,
      fail: (text) => (text ? Promise.reject(new Refused(text)) : undefined),
    });
    const { host } = new URL(await server.listen(`${scheme}://127.0.0.1:0`, { wire }));
    const { stdout } = await promisify(execFile)(program, ["call", scheme, host, `${SEED}`]);
    const lines = stdout.trimEnd().split("\n");
    const sent = samples.map(({ witness }) => fromWitness(witness));
    expect(sent).toHaveLength(200);
    expect(samples.map(({ value }) => value)).toEqual(sent);
    expect(lines.slice(0, 200).map(fromWitness)).toEqual(sent);
    expect(lines.slice(200)).toEqual([
      'Refused [4001]: "no"',
      "rpc: can't find method Values.Nope",
      expect.stringMatching(/^Invalid \[65422\]: .*must be a string, but is an integer/),
      "<nil>",
    ]);
  });

  test("our client calls Go's server with random values, and goes on after errors", async () => {
    const child = spawn(program, ["serve"]);
    onTestFinished(() => void child.kill());
    const addresses = String((await once(child.stdout, "data"))[0]).split(/\s/);
    const connection = await testConnect(
      addresses.find((address) => address.startsWith(scheme)),
      { wire },
    );
    const [values, echo] = [new ValuesClient(connection), new EchoClient(connection)];
    expect(await failureOf(echo.fail("out of stock"))).toMatchObject({
      name: "HandlerFailed",
      message: "out of stock",
    });
    expect((await connection.dispatch("Values.Nope")).status).toBe(400);
    expect((await connection.dispatch("nope")).status).toBe(400);
    expect(await echo.fail("")).toBeUndefined();
    expect(await values.later([new Date(-1)])).toEqual(new Date(3_599_999));

    const samples = await Promise.all(Array.from({ length: 200 }, (_, at) => values.random(BigInt(SEED + at))));
    expect(samples.map(({ value }) => value)).toEqual(samples.map(({ witness }) => fromWitness(witness)));
    const all = compileText(schema).files[0].declarations.find(({ name }) => name === "All");
    for (const value of fc.sample(arbitraryValue(all), { seed: SEED, numRuns: 200 })) {
      expect(fromWitness(await values.witness(value))).toEqual(value);
    }
  });
});
