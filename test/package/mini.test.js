import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, it } from "vitest";
import * as esm from "../../dist/esm/mini.js";
import { fromRoot } from "../../scripts/tools.mjs";
import { scratchDirectory } from "../platform/program.js";

const require = createRequire(import.meta.url);
const cjs = require("policy-singleton/mini");
const key = Symbol.for("policy-singleton.mini");
const define = (copy, name, options) =>
  copy.singleton({ name, scope: copy.scope.global, create: () => ({}), ...options });

it("copies of /mini share a global name, and the main entry does not", async () => {
  expect(esm.singleton).not.toBe(cjs.singleton);
  const [first, second] = [define(esm, "db"), define(cjs, "db")];
  const instance = first.get();
  expect(second.get()).toBe(instance);
  expect(define(require("policy-singleton"), "db").get()).not.toBe(instance);

  await new Promise((heard) => {
    cjs.watch(first, heard);
    cjs.invalidate(first);
  });
  expect(second.state).toBe("virgin");
  first.get();
  await second.destroy();
  expect(first.get).toThrow(cjs.SingletonError);
});

// Other versions rely on what these two pin. Add to it, but change nothing.
it("the realm's table maps a name to the holder that its handles carry", () => {
  const handle = define(esm, "pinned");
  const holder = globalThis[key].get("pinned");
  expect(globalThis[key]).toBeInstanceOf(Map);
  expect(handle[key]).toBe(holder);
  expect(holder).toMatchObject({ name: "pinned", define: expect.any(Function) });
  for (const name of ["get", "peek", "create", "destroy", "acquire", "invalidate"]) {
    expect(holder.operations[name]).toBeTypeOf("function");
  }
  let looks = 0;
  holder.watchers = new Set([() => looks++]);
  handle.get();
  expect([looks > 0, holder.operations.state]).toEqual([true, "active"]);
});

it.each([esm, cjs])("a copy asks no more than that of another version's holder (%#)", (copy) => {
  const definitions = [];
  const operations = { state: "active", get: () => "theirs" };
  const holder = {
    name: "theirs",
    operations,
    define(given) {
      definitions.push(given);
      return { [key]: holder, get: operations.get };
    },
  };
  globalThis[key] = (globalThis[key] ?? new Map()).set("theirs", holder);
  const handle = define(copy, "theirs");
  expect([handle[key], handle.get()]).toEqual([holder, "theirs"]);
  copy.watch(
    Object.assign(handle, { [key]: Object.assign(holder, { operations: { peek() {} } }) }),
    () => {},
  );
  expect(holder.watchers.size).toBe(1);
  expect(Object.keys(definitions[0]).sort().join(" ")).toBe(
    "access create creation deadReference dispose doubleCreate doubleDestroy lifetime name scope threading",
  );
});

it("the alias in the docs lets Vitest override a singleton of /mini", () => {
  const folder = scratchDirectory();
  const write = (name, text) => writeFileSync(join(folder, name), text);
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  symlinkSync(fromRoot(""), join(folder, "node_modules/policy-singleton"), "junction");
  write("package.json", '{ "type": "module" }');
  write(
    "app.js",
    `import { singleton } from "policy-singleton/mini";
    export const db = singleton({ create: () => "real" });`,
  );
  write(
    "app.test.js",
    `import { override } from "policy-singleton/testing";
    import { db } from "./app.js";
    test("fake", async () => {
      await override(db, "fake");
      expect(db.get()).toBe("fake");
    });`,
  );
  const run = () =>
    spawnSync(process.execPath, [fromRoot("node_modules/vitest/vitest.mjs"), "run", "--globals"], {
      cwd: folder,
      encoding: "utf8",
    });
  write("vitest.config.js", "export default {};");
  expect(run().stderr).toContain('not of "policy-singleton/mini"');
  const docs = readFileSync(fromRoot("docs/mini.md"), "utf8");
  write("vitest.config.js", /\/\/ vitest\.config\.js\n[^`]+/.exec(docs)[0]);
  expect(run()).toMatchObject({ status: 0 });
});
