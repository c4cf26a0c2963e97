import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fromRoot } from "../../scripts/tools.mjs";

/** The manual in the folder `root`: each page's path from there, and its text. */
export function pagesIn(root) {
  const paths = ["README.md", ...readdirSync(join(root, "docs")).map((name) => `docs/${name}`)];
  return paths.map((path) => ({ path, text: readFileSync(join(root, path), "utf8") }));
}

export const pages = pagesIn(fromRoot(""));
