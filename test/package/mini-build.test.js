import { buildSync } from "esbuild";
import { describe, expect, it } from "vitest";
import * as built from "../../dist/esm/mini.js";
import { fromRoot } from "../../scripts/tools.mjs";
import * as source from "../../src/mini.js";
import { play, programOf } from "../mini/programs.js";
import { captureStderr, thrown } from "../support/errors.js";

/** Bundles `/mini`, and runs it with no `process`. Without `mode`, that stays in the code. */
function bundled(mode, condition = "browser") {
  const [{ text }] = buildSync({
    stdin: { contents: 'export * from "policy-singleton/mini";', resolveDir: fromRoot("") },
    bundle: true,
    minify: true,
    format: "cjs",
    platform: "neutral",
    conditions: [condition],
    define: mode ? { "process.env.NODE_ENV": `"${mode}"` } : {},
    write: false,
  }).outputFiles;
  const module = {};
  new Function("module", "process", text)(module);
  return { text, entry: module.exports };
}

const production = bundled("production");

it.each([
  ["the built /mini, with its short names,", built],
  ["a production bundle", production.entry],
])("%s behaves as the source", { timeout: 0 }, async (_, entry) => {
  captureStderr();
  for (let seed = 1; seed <= 300; seed++) {
    const program = programOf(seed);
    expect(await play(entry, program), `seed ${seed}`).toEqual(await play(source, program));
  }
});

function useAfterDestroy({ singleton }) {
  const db = singleton({ name: "db", create: () => ({}) });
  db.get();
  db.destroy();
  return thrown(db.get);
}

it.each([
  ["browser", "development"],
  ["browser", undefined],
  ["node", "production"],
])("a %s bundle with NODE_ENV %s checks and explains", (condition, mode) => {
  const { entry } = bundled(mode, condition);
  expect(useAfterDestroy(entry).message).toContain("deadReference.phoenix");
  expect(thrown(() => entry.singleton({ create: 1 })).code).toBe("CONFIGURATION");
});

describe("a page's production bundle", () => {
  const { text, entry } = production;

  it("has neither the checks nor the explanations", () => {
    expect(text).not.toMatch(/but received|deadReference\.phoenix/);
  });

  it("keeps an error's code, its singleton and the name in its message", () => {
    expect(useAfterDestroy(entry)).toMatchObject({
      code: "DEAD_REFERENCE",
      singleton: "db",
      message: '"db" DEAD_REFERENCE: destroyed',
    });
  });

  it.each([
    { dependsOn: [] },
    { creation: { axis: "creation", eager: true } },
    { lifetime: { axis: "lifetime", longevity: 1 } },
    { access: { ...source.access.direct, standIn() {} } },
  ])("still refuses what it would otherwise ignore: %o", (options) => {
    expect(thrown(() => entry.singleton({ create() {}, ...options }))).toMatchObject({
      code: "CONFIGURATION",
      message: `"unnamed" CONFIGURATION: ${Object.keys(options)}`,
    });
  });

  it("still refuses a promise from a create that cannot wait", () => {
    expect(thrown(entry.singleton({ async create() {} }).get).code).toBe("CONFIGURATION");
  });
});
