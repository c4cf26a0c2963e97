/** Breaks a copy of the built library on purpose. */
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const build = fileURLToPath(new URL("../../dist/esm", import.meta.url));

/**
 * Copies the build to `folder`, and gives the exported function `target` a new `body`, which has its
 * arguments as `args` and the original as `real`. Throws unless exactly one module defines it.
 */
export function sabotagedCopy(folder, { target, body }) {
  cpSync(build, folder, { recursive: true, filter: (path) => !/\.(ts|map)$/.test(path) });
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');

  const head = `export function ${target}(`;
  const files = readdirSync(folder, { recursive: true })
    .filter((file) => /^(core|platform)\b.*\.js$/.test(file))
    .map((file) => join(folder, file))
    .filter((file) => readFileSync(file, "utf8").includes(head));
  if (files.length !== 1) {
    throw new Error(
      `The sabotage of ${target}() no longer applies: ${files.length} modules of the core export it. Update it in sabotage.test.js.`,
    );
  }
  const source = readFileSync(files[0], "utf8");
  writeFileSync(files[0], source.replace(head, `${head}...args) { ${body} }\nfunction real(`));
}
