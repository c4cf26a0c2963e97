import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { describe, expect, it } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";
import { cleanExit, run, scratchDirectory } from "../platform/program.js";

const entries = ["policy-singleton", "policy-singleton/testing", "policy-singleton/node"];

// Each of these gives the source of an expression: one copy of the library, with three entry points.
const merged = (parts) => `({ ${parts.map((part) => `...${part}`).join(", ")} })`;
const importOf = (path) => `await import(${JSON.stringify(pathToFileURL(path))})`;
const esm = () => merged(entries.map((entry) => `await import("${entry}")`));
const commonJs = () => merged(entries.map((entry) => `require("${entry}")`));

function minifiedBundle() {
  const outfile = join(scratchDirectory(), "bundle.mjs");
  const contents = entries.map((entry) => `export * from "${entry}";`).join("\n");
  const stdin = { contents, resolveDir: fromRoot("") };
  buildSync({ stdin, outfile, bundle: true, minify: true, format: "esm", platform: "node" });
  return importOf(outfile);
}

/** The package installed once more under another version number, with `edit` made to its code. */
function otherVersion(edit = (source) => source) {
  const directory = scratchDirectory();
  cpSync(fromRoot("dist/esm"), directory, { recursive: true });
  const manifest = { name: "policy-singleton", version: "99.0.0", type: "module" };
  writeFileSync(join(directory, "package.json"), JSON.stringify(manifest));
  const library = join(directory, "library.js");
  const source = readFileSync(library, "utf8").replace(/version = "[\d.]+"/, 'version = "99.0.0"');
  writeFileSync(library, edit(source));
  return merged(
    ["index", "testing", "node"].map((name) => importOf(join(directory, `${name}.js`))),
  );
}

const withCopies = (first, second, source) =>
  run(
    `
    import { createRequire } from "node:module";
    const require = createRequire(import.meta.url);
    const [a, b] = [${first()}, ${second()}];
    if (a.singleton === b.singleton) throw new Error("These are not two copies.");
    const say = (...words) => console.log(words.join(" "));
    const resource = (copy, name, options) =>
      copy.singleton({ name, create: () => ({ name }), dispose: async () => say("disposed", await name), ...options });
    ${source}
    `,
    { bare: true },
  );

describe.each([
  ["ESM and CommonJS", esm, commonJs],
  ["two minified bundles", minifiedBundle, minifiedBundle],
  ["two versions", otherVersion, esm],
])("%s", (_, first, second) => {
  const both = (source) => withCopies(first, second, source);

  it.each([
    ["shutdown()", `await b.shutdown(); await a.shutdown();`],
    ["the exit", ""],
  ])("have one order in %s, with dependencies between them", async (_, stop) => {
    const end = await both(`
      const log = resource(b, "log", { lifetime: a.lifetime.longevity(1) });
      const config = resource(a, "config", { lifetime: b.lifetime.longevity(-1) });
      const db = resource(b, "db", {
        threading: a.threading.async,
        create: async () => (await 0, config.get()),
      });
      resource(a, "api", { dependsOn: [db] }).get();
      await db.get();
      log.get();
      say(a.inspect().shutdownOrder, b.inspect().shutdownOrder, process.listenerCount("beforeExit"));
      ${stop}
    `);
    const order = ["api", "db", "config", "log"];
    expect(end).toEqual(cleanExit(`${order} ${order} 1`, ...order.map((n) => `disposed ${n}`)));
  });

  it("share global instances, classes, observers, overrides and signal listeners", async () => {
    const end = await both(`
      a.observe((event) => say("saw", event.type, event.singleton));
      const [viaB, viaA] = [b, a].map((copy) => resource(copy, "pool", { scope: copy.scope.global }));
      say("one instance", viaB.get() === viaA.get());
      class Scores {}
      say("one handle", a.singletonOf(Scores) === b.singletonOf(Scores));
      await a.override(viaB, { name: "fake" });
      say(viaA.get().name);
      await b.resetAll();
      a.shutdownOnSignals();
      b.shutdownOnSignals();
      say("listeners", process.listenerCount("SIGTERM"));
    `);
    expect(end).toEqual(
      cleanExit(
        "saw created pool",
        "one instance true",
        "one handle true",
        "fake",
        "disposed pool",
        "saw disposed pool",
        "listeners 1",
      ),
    );
  });

  it("recognise each other's errors, and find a cycle through both", async () => {
    const end = await both(`
      const hen = a.singleton({ name: "hen", create: () => egg.get() });
      const egg = b.singleton({ name: "egg", create: () => hen.get() });
      for (const handle of [hen, egg]) {
        try { handle.get(); } catch (error) {
          say(error.path, error instanceof a.SingletonError, error instanceof b.SingletonError);
        }
      }
      say(new Error() instanceof a.SingletonError);
    `);
    expect(end).toEqual(cleanExit("hen,egg,hen true true", "egg,hen,egg true true", "false"));
  });
});
