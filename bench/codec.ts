import { deepStrictEqual } from "node:assert/strict";
import { join } from "node:path";
import type { MessageType } from "petrel-rpc";
import protobuf from "protobufjs";
import { Profile } from "../generated/profile.js";
import { Order } from "../generated/race.js";
import type { Effort } from "./effort.js";
import { order, petrelRpc, root, scratchFolder } from "./project.js";
import { figure, table, times } from "./report.js";
import { interleave, median } from "./statistics.js";

const count = (length: number): number[] => Array.from({ length }, (_, index) => index);

const profile: Profile = {
  id: "usr_01J9ZK3V7Q8R2M4N6P",
  accountId: 9_007_199_254_740_993n,
  sequence: 18_446_744_073_709_551_000n,
  offset: -48_213n,
  checksum: 0x1234_5678_9abc_def0n,
  createdAtMicros: 1_766_318_400_000_000n,
  name: "Café Müller & Söhne",
  localName: "ミュラー珈琲店",
  city: "São Paulo",
  street: "ул. Большая Садовая, 10",
  description: "Größte Auswahl an Tee und Kaffee — 世界中から集めた豆 ☕ und handgemachte Kuchen seit 1924.",
  email: "orders@example.com",
  phone: "+1 555 0100",
  locale: "pt-BR",
  country: "BR",
  age: 102,
  rank: -3,
  delta: -1200,
  flags: 0xdead_beef,
  visits: 4_294_967_296,
  latitude: -23.5505,
  longitude: -46.6333,
  score: 4.5,
  balance: 10_234.56,
  active: true,
  verified: true,
  admin: true,
  tier: "team",
  avatar: Uint8Array.from(count(48)),
  home: { x: 1.5, y: -2.25 },
  work: { x: 100.125, y: 7 },
  tags: ["café", "thé", "抹茶", "wholesale"],
  samples: count(24).map((index) => index * index * 37),
  weights: count(12).map((index) => index / 7),
  friendIds: count(8).map((index) => 7_000_000_000_000n * BigInt(index + 1)),
  switches: count(8).map((index) => index % 3 === 0),
  route: count(4).map((index) => ({ x: index + 0.5, y: -index - 1 })),
  labels: { region: "América do Sul", plan: "annual", owner: "sales" },
  counters: { orders: 1824, returns: 12, reviews: 311 },
  namesById: { 1: "eins", 20: "zwanzig", 300: "dreihundert" },
};

/** Keeps results alive, so that the engine cannot skip making them. */
const kept: unknown[] = [];

function microsecondsPerRun(run: () => unknown, durationMs: number): number {
  const start = performance.now();
  let runs = 0;
  for (; performance.now() - start < durationMs; runs += 100)
    for (let index = 0; index < 100; index++) kept[index & 7] = run();
  return ((performance.now() - start) * 1000) / runs;
}

async function compare<Value>(
  name: string,
  ours: MessageType<Value>,
  theirs: protobuf.Type,
  value: Value,
  effort: Effort,
): Promise<string[]> {
  // protobufjs gets its own decoded message to encode, with its `Long`s ready made.
  const bytes = Buffer.from(ours.encode(value));
  const message = theirs.decode(bytes);
  deepStrictEqual(ours.decode(theirs.encode(message).finish()), value);

  const runs = [
    () => ours.encode(value),
    () => ours.decode(bytes),
    () => theirs.encode(message).finish(),
    () => theirs.decode(bytes),
  ];
  // Many short rounds, since a shared machine changes its pace several times a second.
  const tasks = runs.map((run) => () => microsecondsPerRun(run, effort.roundMs / 50));
  await interleave(effort.rounds * 5, tasks);
  const rounds = await interleave(effort.rounds * 15, tasks);
  const [encode = 0, decode = 0, theirEncode = 0, theirDecode = 0] = rounds.map(median);
  return [
    `${name}, ${bytes.length} bytes`,
    `${figure(encode)} + ${figure(decode)}`,
    `${figure(theirEncode)} + ${figure(theirDecode)}`,
    `**${times((theirEncode + theirDecode) / (encode + decode))}**`,
  ];
}

export async function measureCodec(effort: Effort): Promise<string> {
  const folder = scratchFolder();
  petrelRpc(root, "export", "proto", "--out", folder);
  const load = (file: string, name: string): protobuf.Type => protobuf.loadSync(join(folder, file)).lookupType(name);
  return table(
    ["Encode + decode, in µs", "petrel-rpc", "protobufjs", "Faster by"],
    [
      await compare("The order", Order, load("race.proto", "Order"), order, effort),
      await compare("40 fields", Profile, load("profile.proto", "Profile"), profile, effort),
    ],
  );
}
