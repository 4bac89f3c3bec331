// The long form of the seeded tests. SEED and FUZZ_SCALE repeat a run, and arguments choose among its files.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";

const { SEED = String(randomInt(2 ** 30)), FUZZ_SCALE = "30" } = process.env;
console.log(`SEED=${SEED} FUZZ_SCALE=${FUZZ_SCALE}`);

const files = process.argv.length > 2 ? process.argv.slice(2) : ["test/fuzz/", "extended/tampering"];
const vitest = ["node_modules/vitest/vitest.mjs", "run", "--project=slow", "--project=unit", "--testTimeout=3600000"];
const { status } = spawnSync(process.execPath, [...vitest, "--execArgv=--max-old-space-size=512", ...files], {
  stdio: "inherit",
  env: { ...process.env, SEED, FUZZ_SCALE },
});
process.exitCode = status ?? 1;
