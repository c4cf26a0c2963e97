import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { fromRoot } from "../../scripts/tools.mjs";

/** The manual in the folder `root`: each page's path from there, and its text. */
export function pagesIn(root) {
  const names = readdirSync(join(root, "docs"), { recursive: true });
  const docs = names.filter((name) => name.endsWith(".md")).sort();
  const paths = ["README.md", ...docs.map((name) => `docs/${name.replaceAll(sep, "/")}`)];
  return paths.map((path) => ({ path, text: readFileSync(join(root, path), "utf8") }));
}

export const pages = pagesIn(fromRoot(""));
