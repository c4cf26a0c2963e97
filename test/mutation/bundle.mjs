// Bundles the mutated source as a function that makes a copy of the library. Each mutant needs
// dozens of copies, and loading them module by module would take hours in all.
import { writeFileSync } from "node:fs";
import { buildSync } from "esbuild";

const entries = ["index", "testing", "node"];
const options = {
  stdin: {
    contents: entries.map((entry) => `export * from "./src/${entry}.ts";`).join("\n"),
    resolveDir: ".",
  },
  bundle: true,
  platform: "node",
};

buildSync({
  ...options,
  format: "cjs",
  outfile: ".tmp/make-copy.cjs",
  banner: { js: 'module.exports = () => { "use strict"; const module = {};' },
  footer: { js: "return module.exports; };" },
});

const { metafile } = buildSync({ ...options, format: "esm", metafile: true, write: false });
const [{ exports: names }] = Object.values(metafile.outputs);
writeFileSync(
  ".tmp/copy.js",
  `import makeCopy from "./make-copy.cjs";\nexport const { ${names} } = makeCopy();\n`,
);
