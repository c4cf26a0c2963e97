/** The scenarios that have shown a fault, from which mutants are made. */
import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { brokenRules } from "./broken-rules.js";
import { cases } from "./cases.js";
import { faults } from "./faults.js";

/** A test file cannot be imported, so this runs the `sequence()` calls that it ends with. */
function regressions() {
  const text = readFileSync(new URL("regressions.test.js", import.meta.url), "utf8");
  const found = [];
  const pause = { do: "pause" };
  const sequence = (_, scenario) => found.push({ scenario });
  const calls = text.slice(text.indexOf('  sequence("'), text.lastIndexOf("});"));
  runInNewContext(calls, { sequence, pause, slow: { actions: [pause] } });
  return found;
}

export const corpus = [...faults, ...brokenRules, ...cases, ...regressions()].map(
  ({ scenario }) => scenario,
);
