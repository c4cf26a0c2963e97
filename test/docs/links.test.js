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
const isPacked = (file) => ["README.md", "LICENSE", ...files].includes(file.split("/")[0]);

test.each(pages)("$path links only to files and headings that the package has", (page) => {
  const broken = linksOf(page).filter(({ file, anchor }) => {
    if (!anchor) return !isPacked(file) || !existsSync(fromRoot(file));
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
