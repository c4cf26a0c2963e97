import { expect, it } from "vitest";
import { createRegistry, toMermaid } from "../../src/index.js";
import { expectError, thrown } from "../support/errors.js";
import { world } from "../support/world.js";

it("draws each singleton with its state, and an arrow to each dependency", () => {
  const { define, registry } = world();
  define("db", { dependsOn: [define("logger"), define("logger")] }).get();
  const [a, b, db] = registry.inspect().singletons.map(({ id }) => `s${id}`);
  expect(toMermaid(registry.inspect()).split("\n")).toEqual([
    "flowchart TD",
    `  ${a}["logger<br/>virgin"]`,
    `  ${b}["logger<br/>virgin"]`,
    `  ${db}["db<br/>active"]`,
    `  ${db} --> ${a}`,
    `  ${db} --> ${b}`,
  ]);
});

it("draws an empty registry", () => {
  expect(toMermaid(createRegistry().inspect())).toBe("flowchart TD");
});

it.each([
  ["base-de-données 2.0, 東京", "base-de-données 2.0, 東京"],
  ['a"] --> b["', "a#34;#93; --#62; b#91;#34;"],
  ["<b>&amp;", "#60;b#62;#38;amp#59;"],
  ["a\nclick b", "a#10;click b"],
  ["%%{init}%%", "#37;#37;#123;init#125;#37;#37;"],
  ["`*a*`", "#96;#42;a#42;#96;"],
  ["#34;", "#35;34#59;"],
  ["😀\u2028", "#128512;#8232;"],
])("keeps the name %j as text", (name, label) => {
  const { define, registry } = world();
  define(name).get();
  const { id } = registry.inspect().singletons[0];
  expect(toMermaid(registry.inspect())).toBe(`flowchart TD\n  s${id}["${label}<br/>active"]`);
});

it("toMermaid() asks for a result of inspect()", () => {
  expectError(thrown(toMermaid), "CONFIGURATION", "toMermaid()", "inspect()");
});
