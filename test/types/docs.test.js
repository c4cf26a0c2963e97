import { expect, test } from "vitest";
import { compile } from "../../scripts/compile.mjs";
import { releasedBuild } from "../../scripts/released.mjs";
import { pages, pagesIn } from "../docs/pages.js";

/** The code blocks in one language, each named after the page and the line where it starts. */
function snippets(manual, extension) {
  const fence = new RegExp(`^\`\`\`${extension}\\n([\\s\\S]*?)^\`\`\``, "gm");
  return manual.flatMap(({ path, text }) =>
    [...text.matchAll(fence)].map(({ 1: code, index }) => {
      const line = text.slice(0, index).split("\n").length;
      return [`${path.replace(/\W/g, "-")}-${line}.${extension}`, code];
    }),
  );
}

const options = { types: ["node"], skipLibCheck: true, allowJs: true };

test.each([
  ["the docs", () => pages],
  ["the last release's docs", () => pagesIn(releasedBuild())],
])("every snippet in %s compiles by itself", (_, manual) => {
  const found = ["ts", "js"].flatMap((extension) => snippets(manual(), extension));
  expect(found).not.toEqual([]);
  expect(compile(Object.fromEntries(found), options).errors).toEqual([]);
});

test("no snippet escapes that by its language", () => {
  const languages = pages.flatMap(({ text }) => text.match(/(?<=^ *```)\w+/gm) ?? []);
  const unchecked = ["sh", "sql", "text", "json", "mermaid"];
  expect(languages.filter((language) => !["ts", "js", ...unchecked].includes(language))).toEqual(
    [],
  );
});
