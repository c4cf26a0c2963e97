// Prints the minified and gzipped size of `/mini`, and fails if it has grown.
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { fromRoot } from "../scripts/tools.mjs";

/** For each import, in KB: the goal, and what CI holds it to. */
const limits = [
  ["{ singleton }", 2.5, 3.95],
  ["*", 5, 5.6],
];

for (const [names, target, ceiling] of limits) {
  const stdin = {
    contents: `export ${names} from "policy-singleton/mini";`,
    resolveDir: fromRoot(""),
  };
  const [{ contents }] = buildSync({
    stdin,
    bundle: true,
    minify: true,
    format: "esm",
    write: false,
  }).outputFiles;
  const size = gzipSync(contents, { level: 9 }).length / 1024;
  const verdict = (limit) => `${limit} KB: ${size <= limit ? "met" : "MISSED"}`;
  console.log(
    `  import ${names} from /mini: ${size.toFixed(2)} KB. Target of ${verdict(target)}. Ceiling of ${verdict(ceiling)}.`,
  );
  if (size > ceiling) process.exitCode = 1;
}
