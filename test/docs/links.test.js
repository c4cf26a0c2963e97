import { existsSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";
import { pages } from "./pages.js";

const prose = (text) => text.replace(/^```[\s\S]*?^```/gm, "");

const anchorsOf = (text) =>
  [...prose(text).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

const linksOf = ({ path, text }) =>
  [...prose(text).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => ({
    file: file ? posix.join(posix.dirname(path), file) : path,
    anchor,
  }));

const { files } = JSON.parse(readFileSync(fromRoot("package.json"), "utf8"));
const isPacked = (file) =>
  ["README.md", "LICENSE", "examples", ...files].includes(file.split("/")[0]);

test.each(pages)("$path links only to files and headings that the package has", (page) => {
  const broken = linksOf(page).filter(({ file, anchor }) => {
    if (!anchor) return !isPacked(file) || !existsSync(fromRoot(file));
    return !anchorsOf(pages.find(({ path }) => path === file)?.text ?? "").includes(anchor);
  });
  expect(broken).toEqual([]);
});

const targetsOf = (page) => linksOf(page).map(({ file }) => file);

test("the README links to every task page, and each of those to its reference page", () => {
  const [readme, ...others] = pages;
  const unlinked = others.filter(({ path }) => {
    const task = others.find((page) => path === page.path.replace("docs/", "docs/reference/"));
    return !targetsOf(task ?? readme).includes(path);
  });
  expect(unlinked.map(({ path }) => path)).toEqual([]);
});
