import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compile } from "../../scripts/compile.mjs";

const source = readFileSync(new URL("mini.ts", import.meta.url), "utf8");

test("/mini has the main entry's checks, and refuses what it leaves out", () => {
  expect(compile({ "mini.ts": source }).errors).toEqual([]);
});

test("a policy that /mini lacks is refused with the entry that has it", () => {
  const code = `import { creation } from "policy-singleton";
    import { singleton } from "policy-singleton/mini";
    singleton({ creation: creation.eager, create: () => 1 });`;
  const [{ message }] = compile({ "eager.ts": code }).errors;
  expect(message).toContain("import from policy-singleton");
});
