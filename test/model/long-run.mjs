// Plays many scenarios against the built package.
//   node test/model/long-run.mjs [--count 1000000] [--seed <random>] [--jobs 1]
import { fork } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

/** Each batch has its own process, because a realm never lets go of a realm-wide singleton. */
const batchSize = 50_000;

/** Far more than a batch needs: this only ends a synchronous loop in the library. */
const batchTimeoutMs = 15 * 60_000;

function readOptions() {
  const { values } = parseArgs({
    options: {
      count: { type: "string", default: "1000000" },
      seed: { type: "string", default: String(randomInt(2 ** 30)) },
      jobs: { type: "string", default: "1" },
    },
  });
  const whole = (option, least) => {
    const value = Number(values[option]);
    if (/^\d+$/.test(values[option]) && value >= least && value < 2 ** 31) return value;
    throw new Error(`--${option} needs a whole number from ${least}, not "${values[option]}".`);
  };
  return { count: whole("count", 1), seed: whole("seed", 0), jobs: whole("jobs", 1) };
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${error.message}\nOptions: --count <n> --seed <n> --jobs <n>`);
  process.exit(2);
}

const startedAt = performance.now();
const elapsed = () => `${Math.round((performance.now() - startedAt) / 1000)} s`;
let batches = 0;
let played = 0;

async function playBatches() {
  while (batches * batchSize < options.count && !process.exitCode) {
    const count = Math.min(batchSize, options.count - batches * batchSize);
    const seed = options.seed + batches++;
    const args = ["--count", count, "--seed", seed];
    const child = fork(fileURLToPath(new URL("batch.mjs", import.meta.url)), args, {
      execArgv: ["--max-semi-space-size=64"],
      timeout: batchTimeoutMs,
    });
    const [code] = await once(child, "exit");
    if (code === 0) {
      played += count;
      console.log(`${played} sequences, ${elapsed()}`);
    } else {
      process.exitCode = 1;
      console.error(`To repeat: npm run test:model -- --seed ${seed} --count ${count}`);
    }
  }
}

console.log(`Seed ${options.seed}.`);
await Promise.all(Array.from({ length: options.jobs }, playBatches));
if (!process.exitCode) console.log(`No promise was broken in ${played} sequences.`);
