import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compile } from "../../scripts/compile.mjs";

const source = readFileSync(new URL("mistakes.ts", import.meta.url), "utf8");
const { errors } = compile({ "mistakes.ts": source });
const lines = source.split("\n");
const marker = "// error: ";
const mistakes = lines.flatMap((text, index) =>
  text.startsWith(marker)
    ? [{ code: lines[index + 1], line: index + 2, remedy: text.slice(marker.length) }]
    : [],
);

for (const { code, line, remedy } of mistakes) {
  test(`refuses ${code}`, () => {
    const messages = errors.filter((error) => error.line === line).map(({ message }) => message);
    expect(messages).toEqual([expect.stringContaining(remedy)]);
  });
}

test("finds no error but those", () => {
  expect(errors.map(({ line }) => line)).toEqual(mistakes.map(({ line }) => line));
});
