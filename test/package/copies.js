// Each function here but the last gives the source of an expression: one copy of the library.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { expect } from "vitest";
import { firstCommit, releasedBuild } from "../../scripts/released.mjs";
import { fromRoot } from "../../scripts/tools.mjs";
import { run, scratchDirectory } from "../platform/program.js";

const entries = ["policy-singleton", "policy-singleton/testing", "policy-singleton/node"];

const merged = (parts) => `({ ${parts.map((part) => `...${part}`).join(", ")} })`;
const importOf = (path) => `await import(${JSON.stringify(pathToFileURL(path))})`;
const buildIn = (folder) =>
  merged(["index", "testing", "node"].map((name) => importOf(join(folder, `${name}.js`))));

export const esm = () => merged(entries.map((entry) => `await import("${entry}")`));
export const commonJs = () => merged(entries.map((entry) => `require("${entry}")`));
export const release = (commit) => buildIn(join(releasedBuild(commit), "dist/esm"));
export const firstRelease = () => release(firstCommit);

/** A bundle of everything, or of `names` from the main entry alone. */
export function minifiedBundle(names) {
  const outfile = join(scratchDirectory(), "bundle.mjs");
  const contents = names
    ? `export { ${names} } from "policy-singleton";`
    : entries.map((entry) => `export * from "${entry}";`).join("\n");
  const stdin = { contents, resolveDir: fromRoot("") };
  buildSync({ stdin, outfile, bundle: true, minify: true, format: "esm", platform: "node" });
  return importOf(outfile);
}

/** The package installed once more as version 99.0.0, with each of `edits` made to its code. */
export function otherVersion(...edits) {
  const directory = scratchDirectory();
  cpSync(fromRoot("dist/esm"), directory, { recursive: true });
  writeFileSync(join(directory, "package.json"), '{ "type": "module" }');
  const library = join(directory, "library.js");
  let source = readFileSync(library, "utf8");
  for (const [pattern, text] of [[/version = "[\d.]+"/, 'version = "99.0.0"'], ...edits]) {
    expect(source).toMatch(pattern);
    source = source.replace(pattern, text);
  }
  writeFileSync(library, source);
  return buildIn(directory);
}

/** Runs `source` in a process of its own, with the two copies as `a` and `b`. */
export const withCopies = (first, second, source) =>
  run(
    `
    import { createRequire } from "node:module";
    const require = createRequire(import.meta.url);
    const [a, b] = [${first()}, ${second()}];
    if (a.singleton === b.singleton) throw new Error("These are not two copies.");
    const say = (...words) => console.log(words.join(" "));
    const resource = (copy, name, options) =>
      copy.singleton({ name, create: () => ({ name }), dispose: async () => say("disposed", await name), ...options });
    const outcome = async (call) => {
      try { await call(); return "accepted"; } catch (error) { return error.code + " " + error.message; }
    };
    ${source}
    `,
    { bare: true },
  );
