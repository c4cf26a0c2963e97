import { expect, test } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";
import { brokenLinks, linksOf } from "./links.js";
import { pages } from "./pages.js";

test("the manual links only to files and headings that exist", () => {
  expect(brokenLinks(fromRoot(""))).toEqual([]);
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
