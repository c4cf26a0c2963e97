import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compile } from "../../scripts/compile.mjs";

const read = (name) => readFileSync(new URL(name, import.meta.url), "utf8");
const sources = {
  "user.ts": read("inference.ts"),
  "options.ts": read("options.ts"),
  "additions.ts": read("additions.ts"),
  "election.ts": read("election.ts"),
  "keyed.ts": read("keyed.ts"),
  "wrappers.ts": read("wrappers.ts"),
};
const { errors, declarations } = compile(sources);

test("infers the types that the sources expect, and can declare what they export", () => {
  expect(errors).toEqual([]);
});

test.each([
  ["exactOptionalPropertyTypes", { exactOptionalPropertyTypes: true }],
  ["bundler resolution", { module: "preserve", moduleResolution: "bundler" }],
])("infers the same with %s", (_, options) => {
  expect(compile(sources, options).errors).toEqual([]);
});

// A declaration is printed as a hover is.
test.each([
  "const log: SyncHandle<Log, [], Log>;",
  "const db: AsyncHandle<Pool, [], Pool>;",
  "const port: SyncHandle<number, [n: number], number>;",
])("shows a handle as a short type: %s", (line) => {
  expect(declarations["user.d.ts"]).toContain(line);
});

test("shows which policies a category has", () => {
  expect(declarations["additions.d.ts"]).toMatch(/lasting: [^;]*"leaky"/);
});

test("declares a user's handles and categories through the package's name alone", () => {
  const modules = Object.values(declarations)
    .join("")
    .match(/(?<=import\(|from )"[^"]+"/g);
  expect(new Set(modules)).toEqual(new Set(['"policy-singleton"']));
});
