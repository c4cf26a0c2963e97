import { expect, test } from "vitest";
import { compile } from "../../scripts/compile.mjs";
import { releasedBuild, releases } from "../../scripts/released.mjs";
import { pages, pagesIn } from "../docs/pages.js";

/** The code blocks in one language, each named after the page and the line where it starts. */
function snippets(manual, extension) {
  const fence = new RegExp(`^\`\`\`${extension}\\n([\\s\\S]*?)^\`\`\``, "gm");
  return manual.flatMap(({ path, text }) =>
    [...text.matchAll(fence)].map(({ 1: code, index }) => {
      const line = text.slice(0, index).split("\n").length;
      const own = `${path.replace(/\W/g, "-")}-${line}.${extension}`;
      // The last block that starts with a file's name is that file, for others to import.
      const [heading, file] = /^\/\/ ([\w.]+\.ts)\n/.exec(code) ?? [];
      return [file && text.lastIndexOf(heading) < index + code.length ? file : own, code];
    }),
  );
}

const options = { types: ["node"], skipLibCheck: true, allowJs: true };

test.each([
  ["the docs", () => pages],
  ...releases.map((commit) => [
    `the docs of release ${commit}`,
    () => pagesIn(releasedBuild(commit)),
  ]),
])("every snippet in %s compiles", (_, manual) => {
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

test("the README quotes the compiler's real message for its mistake", () => {
  const [, code, quoted] = /```ts\n([^`]*@ts-expect-error[^`]*)```\s+```text\n(.*)\n```/.exec(
    pages[0].text,
  );
  const { errors } = compile({ "mistake.ts": code.replace("@ts-expect-error", "") }, options);
  expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining(quoted)]);
});
