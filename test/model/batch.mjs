// Plays one batch of scenarios in a realm of its own, and exits with 1 if a promise is broken.
//   node test/model/batch.mjs <count> <seed> [<folder of another build> [<the one promise to check>]]
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { checkModel } from "./check.js";

const [count, seed, build, promise] = process.argv.slice(2);
const entries = build
  ? ["index.js", "testing.js"].map((file) => pathToFileURL(join(build, file)).href)
  : ["policy-singleton", "policy-singleton/testing"];

// Stays so if the run stalls and the event loop drains.
process.exitCode = 1;
const failure = await checkModel(() => Promise.all(entries.map((entry) => import(entry))), {
  count: Number(count),
  seed: Number(seed),
  only: promise ? Number(promise) : undefined,
});
if (failure) console.error(failure.report);
else process.exitCode = 0;
