// Measures the packed package.
//
//   node bench/run.mjs [--quick] [--released] [--keep] [figure...]
//
// The figure `targets` stands for the main ones and `scale`, with only the subjects that have a target.
// `--quick` takes fewer rounds, and only the subjects that have a target: for tuning, not for quoting.
// `--released` measures the last release instead. `--keep` leaves the project, to profile a probe in.
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { releasedBuild, releases } from "../scripts/released.mjs";
import { fromRoot } from "../scripts/tools.mjs";
import { instantiationsFor } from "./instantiations.mjs";
import { peers } from "./peers/index.mjs";
import { createProject } from "./project.mjs";
import { coldRounds, median, medianRatio, warmRounds } from "./rounds.mjs";

const flag = { type: "boolean" };
const { values: flags, positionals } = parseArgs({
  options: { quick: flag, released: flag, keep: flag },
  allowPositionals: true,
});
const mainFigures = ["size", "import", "first", "get", "busy", "evicted", "scale"];
const onlyTargets = positionals.includes("targets");
const isBrief = flags.quick || onlyTargets;
const effort = flags.quick
  ? { warm: { processes: 3, rounds: 11 }, cold: 15, scale: 3 }
  : onlyTargets
    ? { warm: { processes: 5, rounds: 21 }, cold: 31, scale: 3 }
    : { warm: { processes: 9, rounds: 31 }, cold: 61, scale: 9 };

const probe = (name) => join(project, `probes/${name}.mjs`);
const row = (label, ...cells) => console.log(`  ${label.padEnd(54)}${cells.join("   ")}`.trimEnd());
const ratio = (values, bases) => `${medianRatio(values, bases).toFixed(2)} ×`.padStart(8);
const column = (results, key) => results.map((runs) => runs.map((run) => run[key]));

const verdict = (values, bases, target) =>
  target ? `target ${target} ×: ${medianRatio(values, bases) <= target ? "met" : "MISSED"}` : "";

const mini = "policy-singleton/mini";

/** An earlier release has no such entry. */
function hasMini() {
  const manifest = readFileSync(join(project, "node_modules/policy-singleton/package.json"));
  return "./mini" in JSON.parse(manifest).exports;
}

/** The subjects of a figure: its base, those with a target, and in a full run the `others`. */
const subjectsOf = ({ base, targets = {}, others = [] }) => [
  base,
  ...Object.keys(targets).filter((subject) => subject !== mini || hasMini()),
  ...(isBrief && Object.keys(targets).length ? [] : others),
];

/** Prints the time of a warm operation with each subject, as a ratio to that with the base. */
async function warm(title, argumentsOf, lineUp, file = "access") {
  console.log(`\n${title}`);
  const subjects = subjectsOf(lineUp);
  const times = await warmRounds(probe(file), subjects.map(argumentsOf), effort.warm);
  for (const [i, subject] of subjects.entries()) {
    const judged = verdict(times[i], times[0], lineUp.targets?.[subject]);
    row(subject, ratio(times[i], times[0]), `${median(times[i]).toFixed(1)} ns`, judged);
  }
}

/** The same for `count` first uses in a new process: the `total` with the import, or `using` alone. */
function cold(title, count, part, lineUp) {
  console.log(`\n${title}`);
  const subjects = subjectsOf(lineUp);
  const argumentLists = subjects.map((subject) => [subject, String(count)]);
  const results = coldRounds(probe("cold"), argumentLists, { rounds: effort.cold });
  const [times, importing, using] = [part, "importing", "using"].map((key) => column(results, key));
  for (const [i, subject] of subjects.entries()) {
    const parts = `import ${median(importing[i]).toFixed(2)} ms, uses ${median(using[i]).toFixed(2)} ms`;
    const judged = verdict(times[i], times[0], lineUp.targets?.[subject]);
    row(subject, ratio(times[i], times[0]), parts, judged);
  }
}

function script(title, name, ...args) {
  console.log(`\n${title}`);
  const file = fromRoot(`bench/${name}.mjs`);
  const { status } = spawnSync(process.execPath, [file, ...args], { stdio: "inherit" });
  if (status !== 0) process.exitCode = 1;
}

const operation =
  (name, distinct = 16) =>
  (subject) => [name, subject, String(distinct)];
const otherPeers = Object.keys(peers).filter((name) => name !== "typed-inject");

const figures = {
  import: () =>
    cold("Import and 16 first uses", 16, "total", {
      base: "typed-inject",
      targets: { "policy-singleton": 1.1, [mini]: 0.6 },
      others: ["policy-singleton, with disposers", ...otherPeers],
    }),
  first: () =>
    cold("Define + first get() of 10,000 in a new process, without the import", 10_000, "using", {
      base: "typed-inject",
      targets: { "policy-singleton": 3, [mini]: 1.2 },
      others: otherPeers,
    }),
  define: () =>
    warm("Define + first get(), in a warm process", operation("define"), {
      base: "typed-inject",
      targets: { "policy-singleton, own registry": 2 },
      others: ["policy-singleton, own registry, all policies in use", ...otherPeers],
    }),
  get: () =>
    warm("Warm get()", operation("get"), {
      base: "closure",
      // No slower than it was.
      targets: { "policy-singleton": 1.15, [mini]: 1.2 },
      others: [
        "policy-singleton, all policies in use",
        "policy-singleton, own registry",
        ...Object.keys(peers),
      ],
    }),
  await: () =>
    warm("Warm await get()", operation("await"), {
      base: "cached promise",
      targets: { "policy-singleton async": 1.2 },
      others: ["policy-singleton async, all policies in use"],
    }),
  busy: () =>
    warm("get() while another singleton is being created", operation("get"), {
      base: "AsyncLocalStorage lookup",
      targets: { "policy-singleton, during a creation": 2.5 },
    }),
  "busy-await": () =>
    warm("await get() while another singleton is being created", operation("await"), {
      base: "AsyncLocalStorage lookup and cached promise",
      targets: { "policy-singleton async, during a creation": 2 },
    }),
  async class() {
    // One call site that sees many classes is slower for V8, whatever their get() does.
    for (const count of [1, 16]) {
      await warm(`A class's static get(), over ${count} in turn`, operation("get", count), {
        base: "policy-singleton",
        targets: { "static get()": 3 },
      });
    }
  },
  with: () =>
    warm("await with() of an async function", operation("await"), {
      base: "counter with try/finally",
      targets: { "with(), threading.async": 2, "with(), threading.single": 2 },
    }),
  forwarding: () =>
    warm("A method call through a proxy", operation("get"), {
      base: "bare proxy",
      targets: { "access.forwarding": 2 },
    }),
  keyed: () =>
    warm("Warm family(key).get()", operation("get"), {
      base: "Map of closures",
      targets: { "keyed()": 3, "keyed(), with max": 3 },
    }),
  evicted() {
    console.log("\nMemory kept after 50,000 keys were used and evicted");
    const others = isBrief ? [] : ["max", "max, async", "idle", "destroy()"];
    const cases = [...others, "max, forwarding", "max, exclusive", "max, failing"];
    for (const scope of isBrief ? ["module"] : ["module", "global"]) {
      for (const name of cases) {
        const options = { rounds: 1, flags: ["--expose-gc"] };
        const [[{ atOnce, settled }]] = coldRounds(probe("evicted"), [[name, scope]], options);
        const judged = `targets 3 and 25 MB: ${settled < 3 && atOnce <= 25 ? "met" : "MISSED"}`;
        const early = `(${atOnce.toFixed(2)} MB before the event loop turns)`;
        row(`${name}, scope.${scope}`, `${settled.toFixed(2)} MB`, early, judged);
      }
    }
  },
  bystander: () =>
    warm(
      "An await elsewhere",
      (subject) => [subject],
      {
        base: "without the library",
        others: [
          "after a synchronous start-up",
          "after an async start-up",
          "without it, after any use of AsyncLocalStorage",
          "during an async creation",
        ],
      },
      "bystander",
    ),
  scale() {
    console.log("\nDefine, create and shut down 100,000 singletons, against 10,000");
    for (const shape of ["chain", "star", "flat", ...(flags.quick ? [] : ["longevities"])]) {
      const sizes = ["10000", "100000"].map((count) => [shape, count]);
      const results = coldRounds(probe("scale"), sizes, {
        rounds: effort.scale,
        flags: ["--expose-gc"],
      });
      const [ms, bytes] = ["ms", "bytes"].map((key) => column(results, key));
      row(
        shape,
        `time ${ratio(ms[1], ms[0])}`,
        `memory ${ratio(bytes[1], bytes[0])}`,
        `(${median(ms[1]).toFixed(0)} ms, ${(median(bytes[1]) / 1e5).toFixed(0)} bytes each)`,
        verdict(ms[1], ms[0], 12),
      );
    }
  },
  // These two use the checkout's build, whatever is packed.
  types() {
    console.log("\nType instantiations");
    for (const count of flags.quick ? [500] : [100, 500, 1000]) {
      row(`${count} definitions`, instantiationsFor(count));
    }
  },
  threads: () => script("A call from a worker thread", "threads"),
  size: () => script("Bundle size", "size", project),
};

const ofCheckout = ["types", "threads"];
const known = Object.keys(figures).filter((name) => !(flags.released && ofCheckout.includes(name)));
const named = positionals.flatMap((name) => (name === "targets" ? mainFigures : name));
const chosen = named.length ? named : known;
for (const name of chosen) {
  if (!known.includes(name)) {
    throw new Error(`There is no figure "${name}". Choose from: targets, ${known.join(", ")}.`);
  }
}

const project = createProject(flags.released ? releasedBuild(releases.at(-1)) : fromRoot(""));
try {
  console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}`);
  for (const name of chosen) await figures[name]();
} finally {
  if (flags.keep) console.log(`\nThe project is in ${project}`);
  else rmSync(project, { recursive: true, force: true });
}
