import { expect, test } from "vitest";
import { compile } from "../../scripts/compile.mjs";
import { pages } from "../docs/pages.js";

/** The code blocks in one language, each named after the page and the line where it starts. */
function snippets(extension) {
  const fence = new RegExp(`^\`\`\`${extension}\\n([\\s\\S]*?)^\`\`\``, "gm");
  return pages.flatMap(({ path, text }) =>
    [...text.matchAll(fence)].map(({ 1: code, index }) => {
      const line = text.slice(0, index).split("\n").length;
      return [`${path.replace(/\W/g, "-")}-${line}.${extension}`, code];
    }),
  );
}

const options = { types: ["node"], skipLibCheck: true, allowJs: true };

test("every snippet in the docs compiles by itself", () => {
  const found = ["ts", "js"].flatMap(snippets);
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
