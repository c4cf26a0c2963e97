// Builds dist/esm and dist/cjs, each with its own declarations.
//
// package.json runs this as `prepack`, and as `postprepare`, which follows `npm install` in a clone,
// also in the one that npm makes for a git URL. With `prepare`, npm warns whoever installs the tarball.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { bundle } from "./bundle.mjs";
import { fromRoot, tsc } from "./tools.mjs";

const { exports } = JSON.parse(readFileSync(fromRoot("package.json"), "utf8"));
const entries = Object.values(exports)
  .filter((targets) => targets.import)
  .map((targets) => basename(targets.import.default, ".js"));

/** Copies to both builds the declarations that the entries lead to. */
function shipDeclarations(folder) {
  const reached = new Set(entries.map((entry) => `${entry}.d.ts`));
  for (const file of reached) {
    const text = readFileSync(join(folder, file), "utf8");
    for (const [, path] of text.matchAll(/(?:from |import\(?\s*)"(\.[^"]+)\.js"/g)) {
      reached.add(join(dirname(file), `${path}.d.ts`));
    }
    for (const format of ["esm", "cjs"]) {
      const target = fromRoot(`dist/${format}/${file}`);
      mkdirSync(dirname(target), { recursive: true });
      writeFileSync(target, text);
    }
  }
}

const declarations = fromRoot(".tmp/declarations");
for (const folder of [fromRoot("dist"), declarations]) {
  rmSync(folder, { recursive: true, force: true });
}
tsc("--emitDeclarationOnly", "--outDir", declarations);
shipDeclarations(declarations);
// `/mini` gets its own copy of what it shares, so that importing it loads one small file.
await bundle(entries.filter((entry) => entry !== "mini"));
await bundle(["mini"]);
await bundle(["mini"], { forBrowsers: true });
writeFileSync(fromRoot("dist/cjs/package.json"), '{ "type": "commonjs", "sideEffects": false }\n');
