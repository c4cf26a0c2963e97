import { build } from "esbuild";
import { describe, expect, it } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";

/** Bundles `contents` for a browser, leaving other packages and Node's modules as imports. */
async function bundle(contents) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: fromRoot("") },
    absWorkingDir: fromRoot(""),
    bundle: true,
    write: false,
    metafile: true,
    minify: true,
    format: "esm",
    platform: "browser",
    external: ["node:*"],
    logLevel: "silent",
  });
  const inputs = Object.entries(metafile.inputs).filter(([path]) => path !== "<stdin>");
  const imports = inputs.flatMap(([, input]) => input.imports.map(({ path }) => path));
  return { code: outputFiles[0].text, imports };
}

describe.each([
  ["policy-singleton", "singleton"],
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
