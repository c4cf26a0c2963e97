import { readdirSync, readFileSync } from "node:fs";
import { fromRoot } from "../../scripts/tools.mjs";

/** The manual: each page's path within the repository, and its text. */
export const pages = [
  "README.md",
  ...readdirSync(fromRoot("docs")).map((name) => `docs/${name}`),
].map((path) => ({ path, text: readFileSync(fromRoot(path), "utf8") }));
