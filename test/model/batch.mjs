// Plays one batch of scenarios in a realm of its own, and exits with 1 if a promise is broken.
//   node test/model/batch.mjs [--count 1000] [--seed 1] [--scenario <JSON>] [--build <folder>]
//                             [--only <pattern>] [--without <features>] [--no-shrink]
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { checkModel } from "./check.js";

const text = { type: "string" };
const { values } = parseArgs({
  options: {
    count: { ...text, default: "1000" },
    seed: { ...text, default: "1" },
    scenario: text,
    build: text,
    only: text,
    without: text,
    "no-shrink": { type: "boolean" },
  },
});
const entries = values.build
  ? ["index.js", "testing.js"].map((file) => pathToFileURL(join(values.build, file)).href)
  : ["policy-singleton", "policy-singleton/testing"];

// Stays so if the run stalls and the event loop drains.
process.exitCode = 1;
const failure = await checkModel(() => Promise.all(entries.map((entry) => import(entry))), {
  count: Number(values.count),
  seed: Number(values.seed),
  scenario: values.scenario && JSON.parse(values.scenario),
  only: values.only && new RegExp(values.only),
  without: values.without?.split(","),
  shrinks: !values["no-shrink"],
});
if (failure) console.error(failure.report);
else process.exitCode = 0;
