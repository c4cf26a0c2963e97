import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { createRegistry, SingletonError, singleton } from "../../src/index.js";
import { realmKey } from "../support/fresh-realm.js";

/** A digest of the declarations in layout.ts. Comments and formatting do not count. */
function digestOfLayout() {
  const source = readFileSync(new URL("../../src/core/layout.ts", import.meta.url), "utf8");
  const declarations = source.replace(/\/\*[\s\S]*?\*\/|\/\/.*|^import [^;]*;|\s/gm, "");
  return createHash("sha256").update(declarations).digest("hex").slice(0, 16);
}

// Released copies of the library read this state. If one of them would misread your change, raise
// `layoutVersion` in realm.ts. Either way, accept it with `npx vitest run test/core/layout -u`.
it("the layout that copies of the library share has not changed unnoticed", () => {
  const registry = createRegistry();
  const cell = singleton({ registry, create: () => 1 })[realmKey];
  expect(cell.definition.registry).toBe(registry[realmKey]);
  expect(new SingletonError("IN_USE", "db", "")[Symbol.for("policy-singleton.error")]).toBe(true);
  expect(`version ${globalThis[realmKey].layout}: ${digestOfLayout()}`).toMatchInlineSnapshot(
    `"version 1: 0ca537316da04d74"`,
  );
});
