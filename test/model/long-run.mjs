// Plays many scenarios against a build, and collects every failure. See docs/reliability.md.
import { fork } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, existsSync, mkdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { kindOf } from "./check.js";
import { countUpTo } from "./exhaustive.js";
import { readOptions } from "./options.js";

/** Each batch has its own process, because a realm never lets go of a realm-wide singleton. */
const batchSize = 100_000;

/** Far more than a batch needs: this only ends a synchronous loop in the library. */
const batchTimeoutMs = 15 * 60_000;

const options = readOptions({
  source: "random",
  judge: "both",
  count: undefined,
  steps: 4,
  seed: randomInt(2 ** 30),
  jobs: 1,
  build: undefined,
});
const { source, judge, seed, build } = options;
if (build && !existsSync(join(build, "index.js"))) {
  console.error(
    `--build needs a folder with index.js, such as a copy of dist/esm, not "${build}".`,
  );
  process.exit(2);
}
const total = options.count ?? (source === "exhaustive" ? countUpTo(options.steps) : 1_000_000);
const pathOf = (file) => relative("", fileURLToPath(new URL(file, import.meta.url)));
const batch = pathOf("batch.mjs");
const file = pathOf(`../../.tmp/model/${source}-${judge}-${seed}-${Date.now()}.jsonl`);
const shared = ["--judge", judge, ...(build ? ["--build", build] : [])];
const commandFor = (args) => `node ${batch} ${[...shared, ...args].join(" ")}`;

const startedAt = performance.now();
const failures = [];
let assigned = 0;
let played = 0;

/** Resolves to the first failure, if any. It has no `number` if the process did not get to tell. */
async function playFrom(from, count) {
  const args = ["--source", source, "--seed", seed, "--from", from, "--count", count];
  const child = fork(batch, [...shared, ...args], {
    execArgv: ["--min-semi-space-size=64", "--max-semi-space-size=64", "--single-threaded-gc"],
    timeout: batchTimeoutMs,
  });
  let failure = { verdict: "A batch crashed or stalled", replay: commandFor(args) };
  child.on("message", ({ verdict, number, scenario, original }) => {
    const replay = commandFor(scenario ? ["--scenario", `'${JSON.stringify(scenario)}'`] : args);
    failure = { verdict, number, scenario, original, replay };
  });
  const [code] = await once(child, "close");
  return code === 0 ? undefined : failure;
}

function keep(failure) {
  failures.push(failure);
  mkdirSync(dirname(file), { recursive: true });
  appendFileSync(file, `${JSON.stringify(failure)}\n`);
}

async function playBatches() {
  while (assigned < total) {
    let from = assigned;
    const end = Math.min(total, from + batchSize);
    assigned = end;
    // What a failure leaves behind may disturb its realm, so the rest is played in a new one.
    while (from < end) {
      const failure = await playFrom(from, end - from);
      if (failure) keep(failure);
      if (failure && failure.number === undefined) break;
      const next = failure ? failure.number + 1 : end;
      played += next - from;
      from = next;
    }
    const seconds = Math.round((performance.now() - startedAt) / 1000);
    console.log(`${played} sequences, ${failures.length} failed, ${seconds} s`);
  }
}

console.log(`Seed ${seed}, source ${source}, judge ${judge}. Failures go to ${file}.`);
await Promise.all(Array.from({ length: options.jobs }, playBatches));

for (const kind of new Set(failures.map(({ verdict }) => kindOf(verdict)))) {
  const replays = failures.filter((it) => kindOf(it.verdict) === kind).map((it) => it.replay);
  console.log(`\n${replays.length} × ${kind}`);
  for (const replay of new Set(replays.sort((a, b) => a.length - b.length)))
    console.log(`  ${replay}`);
}
if (failures.length) process.exitCode = 1;
else console.log(`No promise was broken in ${played} sequences.`);
