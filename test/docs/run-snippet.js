import { transformSync } from "esbuild";
import { pages } from "./pages.js";

const AsyncFunction = (async () => {}).constructor;

/**
 * Runs the code block of a page that contains `marker`, on the source of the library. `given` has
 * what the block declares, and any global to replace. Gives its exports, and the lines it `printed`.
 */
export async function runSnippet(path, marker, given = {}) {
  const { text } = pages.find((page) => page.path === path);
  const blocks = text.match(/(?<=^```ts\n).*?(?=^```)/gms).filter((code) => code.includes(marker));
  if (blocks.length !== 1) throw new Error(`${path} has ${blocks.length} blocks with "${marker}".`);
  const names = [...blocks[0].matchAll(/^export (?:async )?(?:const|function) (\w+)/gm)];
  const body = transformSync(blocks[0].replace(/^export /gm, ""), { loader: "ts" }).code.replace(
    /^import (\{.*?\}) from (".*?");/gms,
    "const $1 = await importModule($2);",
  );
  const printed = [];
  const scope = {
    importModule: (name) =>
      name === "policy-singleton" ? import("../../src/index.js") : import(name),
    console: { ...console, log: (...words) => printed.push(words.join(" ")) },
    ...given,
  };
  const result = `return { ${names.map(([, name]) => name)} };`;
  const run = new AsyncFunction(...Object.keys(scope), `${body}\n${result}`);
  return { ...(await run(...Object.values(scope))), printed };
}
