import { existsSync } from "node:fs";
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

test.each(pages)("$path links only to files and headings that exist", (page) => {
  const broken = linksOf(page).filter(({ file, anchor }) => {
    if (!anchor) return !existsSync(fromRoot(file));
    return !anchorsOf(pages.find(({ path }) => path === file)?.text ?? "").includes(anchor);
  });
  expect(broken).toEqual([]);
});

test("the README links to every page", () => {
  const [readme, ...others] = pages;
  expect(linksOf(readme).map(({ file }) => file)).toEqual(
    expect.arrayContaining(others.map(({ path }) => path)),
  );
});
