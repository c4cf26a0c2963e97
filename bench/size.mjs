// Prints the minified and gzipped size of some imports, and fails if the first has grown.
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { fromRoot } from "../scripts/tools.mjs";

/** The goal for `import { singleton }`. */
const targetBytes = 22.5 * 1024;

/** What CI holds it to. */
const ceilingBytes = 23.7 * 1024;

/** The folder to resolve the package from. */
const resolveDir = process.argv[2] ?? fromRoot("");

function gzippedSize(names) {
  const { outputFiles } = buildSync({
    stdin: { contents: `export ${names} from "policy-singleton";`, resolveDir },
    bundle: true,
    minify: true,
    format: "esm",
    write: false,
  });
  return gzipSync(outputFiles[0].contents, { level: 9 }).length;
}

const kilobytes = (bytes) => `${(bytes / 1024).toFixed(1)} KB`;
const imports = ["{ singleton }", "{ singleton, threading, scope, shutdown }", "*"];
const sizes = imports.map(gzippedSize);
for (const [i, names] of imports.entries()) {
  console.log(`  ${`import ${names}`.padEnd(52)}${kilobytes(sizes[i])} (${sizes[i]} bytes)`);
}
const verdict = (limit) => `${kilobytes(limit)}: ${sizes[0] <= limit ? "met" : "MISSED"}`;
console.log(`  Target of ${verdict(targetBytes)}. Ceiling of ${verdict(ceilingBytes)}.`);
if (sizes[0] > ceilingBytes) process.exitCode = 1;
