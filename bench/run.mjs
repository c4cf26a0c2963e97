// Measures the built package. `node bench/run.mjs get define` runs only those figures.
import { execFileSync, execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { cpus } from "node:os";
import { fromRoot } from "../scripts/tools.mjs";
import { instantiationsFor } from "./instantiations.mjs";
import { peers } from "./peers/index.mjs";
import { coldRounds, median, medianRatio, warmRounds } from "./rounds.mjs";

const ratio = (values, bases) => `${medianRatio(values, bases).toFixed(2)} ×`;
const row = (label, ...cells) => console.log(`  ${label.padEnd(54)}${cells.join("   ")}`);

/** Prints each subject's time as a ratio to that of the first. */
async function compare(title, probe, args, subjects) {
  console.log(`\n${title}`);
  const times = await warmRounds(
    probe,
    subjects.map((subject) => [...args, subject]),
  );
  for (const [i, subject] of subjects.entries()) {
    row(subject, ratio(times[i], times[0]).padStart(8), `${median(times[i]).toFixed(1)} ns`);
  }
}

function script(title, name) {
  console.log(`\n${title}`);
  execFileSync(process.execPath, [fromRoot(`bench/${name}.mjs`)], { stdio: "inherit" });
}

const ours = (name) => [name, `${name}, all policies in use`];

const figures = {
  get: () =>
    compare(
      "Warm get()",
      "access",
      ["get"],
      [
        "closure",
        ...ours("policy-singleton"),
        "policy-singleton, own registry",
        ...Object.keys(peers),
      ],
    ),
  await: () =>
    compare(
      "Warm await get()",
      "access",
      ["await"],
      ["cached promise", ...ours("policy-singleton async")],
    ),
  define: () =>
    compare(
      "Define + first get()",
      "access",
      ["define"],
      [...Object.keys(peers), ...ours("policy-singleton, own registry")],
    ),
  bystander: () =>
    compare(
      "An await elsewhere",
      "bystander",
      [],
      [
        "without the library",
        "after a synchronous start-up",
        "after an async start-up",
        "without it, after any use of AsyncLocalStorage",
        "during an async creation",
      ],
    ),
  scale() {
    console.log("\nDefine, create and shut down 100,000 singletons, against 10,000");
    for (const shape of ["chain", "star", "longevities"]) {
      const results = coldRounds("scale", [
        [shape, "10000"],
        [shape, "100000"],
      ]);
      const [ms, bytes] = ["ms", "bytes"].map((key) =>
        results.map((runs) => runs.map((run) => run[key])),
      );
      const totals = `(${median(ms[1]).toFixed(0)} ms, ${(median(bytes[1]) / 1e5).toFixed(0)} bytes each)`;
      row(shape, `time ${ratio(ms[1], ms[0])}`, `memory ${ratio(bytes[1], bytes[0])}`, totals);
    }
  },
  types() {
    console.log("\nType instantiations");
    for (const count of [100, 500, 1000]) row(`${count} definitions`, instantiationsFor(count));
  },
  threads: () => script("A call from a worker thread", "threads"),
  size: () => script("Bundle size", "size"),
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(figures);
for (const name of chosen) {
  if (!Object.hasOwn(figures, name)) {
    throw new Error(
      `There is no figure "${name}". Choose from: ${Object.keys(figures).join(", ")}.`,
    );
  }
}
if (!existsSync(fromRoot("bench/peers/node_modules"))) {
  execSync("npm ci", { cwd: fromRoot("bench/peers"), stdio: "inherit" });
}
console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of chosen) await figures[name]();
