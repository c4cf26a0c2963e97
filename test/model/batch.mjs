// Plays scenarios in a realm of its own, and exits with 1 at the first broken promise.
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { checkModel } from "./check.js";
import { readOptions } from "./options.js";

const options = readOptions({
  source: "random",
  judge: "oracle",
  count: 1000,
  seed: 1,
  from: 0,
  scenario: undefined,
  build: undefined,
  only: undefined,
  without: undefined,
  "no-shrink": false,
});
const entries = options.build
  ? ["index.js", "testing.js"].map((file) => pathToFileURL(resolve(options.build, file)).href)
  : ["policy-singleton", "policy-singleton/testing"];

// Stays so if the run stalls and the event loop drains.
process.exitCode = 1;
const failure = await checkModel(() => Promise.all(entries.map((entry) => import(entry))), {
  ...options,
  scenario: options.scenario && JSON.parse(options.scenario),
  only: options.only && new RegExp(options.only),
  without: options.without?.split(","),
  shrinks: !options["no-shrink"],
});
if (!failure) process.exitCode = 0;
else if (process.send) process.send(failure);
else console.error(failure.report);
