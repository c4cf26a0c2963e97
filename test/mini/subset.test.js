// `/mini` is a subset of the main entry: the same random programs must look the same through both.
import { buildSync } from "esbuild";
import { describe, expect, it } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";
import * as main from "../../src/index.js";
import * as mini from "../../src/mini.js";
import { captureStderr } from "../support/errors.js";
import { freshRealm } from "../support/fresh-realm.js";
import { play, programOf } from "./programs.js";

/** For a longer search: `MINI_PROGRAMS=100000 npx vitest run test/mini/subset`. */
const programs = Number(process.env.MINI_PROGRAMS ?? 1500);

async function firstDifference(full, small) {
  const stderr = captureStderr();
  for (let seed = 1; seed <= programs; seed++) {
    const program = programOf(seed);
    const [expected, actual] = [await play(full, program), await play(small, program)];
    stderr.mockClear();
    if (expected.join("\n") !== actual.join("\n")) return { seed, expected, actual };
  }
}

it("gives the same values, states, error codes and order of events", { timeout: 0 }, async () => {
  const { seed, expected, actual } = (await firstDifference(main, mini)) ?? {};
  expect(actual, `seed ${seed}`).toEqual(expected);
});

it.each([
  [16048, "a get() shares the pending promise while a spoilt result is disposed"],
  [18442, "a creation that nobody wants any more lets the next one be born idle"],
  [28720, "a create() within the work of a destroy() is not ahead of it"],
  [32670, "a call that had to wait for its turn shares its promise with no later one"],
  [54241, "a release counts for the creation that it lets in, also an abandoned one"],
  [54298, "a destroy() under a new version does not hear of an earlier creation's failure"],
])("agrees on program %i, where %s", async (seed) => {
  captureStderr();
  expect(await play(mini, programOf(seed))).toEqual(await play(main, programOf(seed)));
});

/** The entry, with one piece of its code replaced. */
function broken(entry, pattern, replacement) {
  const entryPoints = [fromRoot(`src/${entry}.ts`)];
  const [{ text }] = buildSync({
    entryPoints,
    bundle: true,
    format: "cjs",
    write: false,
  }).outputFiles;
  expect(text).toMatch(pattern);
  const module = {};
  new Function("module", text.replace(pattern, replacement))(module);
  return module.exports;
}

describe("the comparison fails", () => {
  it.each([
    ["pins nothing", /holder\.isPinned = true/, ""],
    ["does not wait for leases", /!provision \|\| holder\.holdCount/, "!provision"],
    ["forgets a destroy()", /holder\.atRest = "destroyed"/, ";"],
    ["does not abort an abandoned creation", /controllerOf\(origin\)\.abort\(.*\)/, ""],
    [
      "serves the queue backwards",
      /of holder\.queue\) if \(!call\.takeTurn/,
      "of [...holder.queue].reverse()) if (!call.takeTurn",
    ],
    ["keeps the arguments under manual", /keepsArguments === false/g, "keepsArguments === 0"],
    ["misses a cycle", /checkCycle\(holder\);/g, ";"],
  ])("if /mini %s", async (_, pattern, replacement) => {
    expect(await firstDifference(main, broken("mini", pattern, replacement))).toBeDefined();
  });

  it.each([
    ["pins nothing", /\.pinned = true/g, ".pinned = false"],
    ["keeps the arguments under manual", /keepsArguments === false/g, "keepsArguments === 0"],
    ["has another code for a call that cannot wait", /"IN_USE"/g, '"TIMEOUT"'],
  ])("if the main entry %s", async (_, pattern, replacement) => {
    await freshRealm();
    expect(await firstDifference(broken("index", pattern, replacement), mini)).toBeDefined();
  });
});
