import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename } from "node:path";
import { build } from "esbuild";
import { describe, expect, it } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";

/** Bundles `contents` for a browser, leaving other packages and Node's modules as imports. */
async function bundle(contents, minify = true) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: fromRoot("") },
    absWorkingDir: fromRoot(""),
    bundle: true,
    write: false,
    metafile: true,
    minify,
    format: "esm",
    platform: "browser",
    external: ["node:*", "pg"],
    logLevel: "silent",
  });
  const inputs = Object.entries(metafile.inputs).filter(([path]) => path !== "<stdin>");
  const imports = inputs.flatMap(([, input]) => input.imports.map(({ path }) => path));
  return { code: outputFiles[0].text, files: inputs.map(([path]) => path), imports };
}

describe.each([
  ["policy-singleton", "singleton"],
  ["policy-singleton/mini", "singleton"],
  ["policy-singleton/testing", "override"],
])("%s", (entry, name) => {
  it.each([
    ["ESM", `export * from "${entry}";`],
    ["CommonJS", `globalThis.library = require("${entry}");`],
  ])("imports nothing but its own files at run time, as %s", async (_, source) => {
    const { code, imports } = await bundle(source);
    expect(code).toContain(name);
    expect(imports.filter((path) => !path.startsWith("dist/"))).toEqual([]);
  });

  it("adds nothing to a bundle that does not use it", async () => {
    expect((await bundle(`import { ${name} } from "${entry}";`)).code.trim()).toBe("");
  });
});

describe("the two warnings that are off in production", () => {
  const source = 'export { singleton } from "policy-singleton";';

  it.each(["never runs", "left it open"])("leave a production bundle: %s", async (text) => {
    // esbuild takes a minified bundle for a production one.
    expect((await bundle(source, false)).code).toContain(text);
    expect((await bundle(source)).code).not.toContain(text);
  });
});

const require = createRequire(import.meta.url);
const entries = Object.entries(require("policy-singleton/package.json").exports)
  .filter(([, targets]) => targets.import)
  .map(([path, targets]) => [
    `policy-singleton${path.slice(1)}`,
    `./src/${basename(targets.import.default, ".js")}.ts`,
  ]);

/** The top-level names in a bundle, without the marks that tell equal ones apart. */
async function declaredBy(contents) {
  const { code } = await bundle(contents, false);
  const names = code.matchAll(/^(?:var|let|const|class|(?:async )?function\*?) ([\w$]+)/gm);
  return [...names].map(([, name]) => name.replace(/[$\d]+$/, ""));
}

describe("the few files of a build", () => {
  it.each([
    ["esm", 'export * from "policy-singleton";'],
    ["cjs", 'globalThis.library = require("policy-singleton");'],
  ])("are two for the main entry, in dist/%s", async (format, source) => {
    const { files } = await bundle(source);
    expect(files.sort()).toEqual([`dist/${format}/index.js`, `dist/${format}/library.js`]);
  });

  it.each([
    ["dist/esm/mini.browser.js", 'export * from "policy-singleton/mini";'],
    ["dist/esm/mini.js", 'export * from "./dist/esm/mini.js";'],
    ["dist/cjs/mini.js", 'globalThis.library = require("policy-singleton/mini");'],
  ])("are one for /mini: %s", async (file, source) => {
    expect((await bundle(source)).files).toEqual([file]);
  });

  it.each(["esm", "cjs"])("hold each source file once, in dist/%s", (format) => {
    const sources = readdirSync(fromRoot(`dist/${format}`))
      // `/mini` has its own copy of what it shares, so that it loads no other file.
      .filter((name) => name.endsWith(".js") && !name.startsWith("mini."))
      .flatMap((name) => {
        const code = readFileSync(fromRoot(`dist/${format}/${name}`), "utf8");
        return code.match(/(?<=^\/\/(?: |#region ))src\/\S+$/gm) ?? [];
      });
    expect(sources).toContain("src/singleton.ts");
    expect(sources).toEqual([...new Set(sources)]);
  });

  it.each(entries)("add no more to a bundle than the source would: %s", async (entry, source) => {
    for (const name of Object.keys(require(entry))) {
      const needed = await declaredBy(`export { ${name} } from "${source}";`);
      const shipped = await declaredBy(`export { ${name} } from "${entry}";`);
      expect(shipped).toContain(name);
      // The switch of src/mini/aids-in-page.ts, which only the build for browsers has.
      if (entry === "policy-singleton/mini") needed.push("unlessProduction");
      expect([name, shipped.filter((each) => !needed.includes(each))]).toEqual([name, []]);
    }
  });

  // With the test before it, this holds for the build too, where the files can no longer be told apart.
  it("leave the optional features out of a bundle of singleton()", async () => {
    const optional = /^src\/(features|classes|policies\/(attempt|(access|threading)\/(?!index)))/;
    const optionalIn = async (names) => {
      const { code } = await bundle(`export ${names} from "./src/index.ts";`, false);
      return code.match(/(?<=^\/\/ )src\/\S+$/gm).filter((file) => optional.test(file));
    };
    expect(await optionalIn("*")).not.toEqual([]);
    expect(await optionalIn("{ singleton }")).toEqual([]);
  });

  it("leave matching and the attempt policies out of a bundle that does not name them", async () => {
    const parts = ["findDifference", "readPauses", "captureAsyncContext"];
    const partsOf = async (names) => {
      const shipped = await declaredBy(`export { ${names} } from "policy-singleton";`);
      return parts.filter((name) => shipped.includes(name));
    };
    expect(await partsOf("singleton")).toEqual([]);
    expect(await partsOf("attempt, doubleCreate")).toEqual(parts);
  });

  it("keep the names of functions in a stack trace", () => {
    const { category } = require("policy-singleton");
    const stack = /at invalidOption \(.+library\.js:\d+:\d+\)\n +at category /;
    expect(() => category(null)).toThrow(
      expect.objectContaining({ name: "SingletonError", stack: expect.stringMatching(stack) }),
    );
  });
});
