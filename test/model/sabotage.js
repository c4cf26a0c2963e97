/** Builds a copy of the library from its source, broken on purpose. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const source = fileURLToPath(new URL("../../src", import.meta.url));

/**
 * An edit is `{ target, body }`, which gives the function `target` a new body that has its arguments
 * as `args` and the original as `real`; or `{ find, put }`, which replaces a piece of the source.
 */
function apply(text, { target, body, find, put }) {
  if (find) return text.replace(find, () => put);
  const head = new RegExp(`^(export )?(async )?function ${target}\\b`, "m");
  return text.replace(head, (_, exported = "", async = "") => {
    return `${exported}function ${target}(...args) { ${body} }\n${async}function real`;
  });
}

/** Writes index.js and testing.js to `folder`. Rejects unless each edit fits exactly one module. */
export async function sabotagedCopy(folder, edits) {
  const uses = new Map(edits.map((edit) => [edit, 0]));
  const load = ({ path }) => {
    let contents = readFileSync(path, "utf8");
    for (const edit of edits) {
      const edited = apply(contents, edit);
      if (edited !== contents) uses.set(edit, uses.get(edit) + 1);
      contents = edited;
    }
    return { contents, loader: "ts" };
  };
  await build({
    entryPoints: ["index.ts", "testing.ts"].map((entry) => join(source, entry)),
    outdir: folder,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    plugins: [{ name: "sabotage", setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, load) }],
  });
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');

  for (const [{ target, find }, count] of uses) {
    if (count === 1) continue;
    throw new Error(
      `The sabotage of "${target ?? find}" no longer applies: it fits ${count} modules. Update it in sabotage.test.js.`,
    );
  }
}
