import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { pagesIn } from "./pages.js";

const prose = (text) => text.replace(/^```[\s\S]*?^```/gm, "");

const anchorsOf = (text) =>
  [...prose(text).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

export const linksOf = ({ path, text }) =>
  [...prose(text).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => ({
    file: file ? posix.join(posix.dirname(path), file) : path,
    anchor,
  }));

/** The links of the manual in `root` that lead to no file or heading inside that folder. */
export function brokenLinks(root) {
  const pages = pagesIn(root);
  const works = ({ file, anchor }) =>
    anchor
      ? anchorsOf(pages.find(({ path }) => path === file)?.text ?? "").includes(anchor)
      : !file.startsWith("..") && existsSync(join(root, file));
  return pages.flatMap((page) =>
    linksOf(page)
      .filter((link) => !works(link))
      .map(({ file, anchor }) => `${page.path} -> ${file}${anchor ? `#${anchor}` : ""}`),
  );
}
