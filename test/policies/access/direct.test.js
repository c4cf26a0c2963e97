import { expect, it } from "vitest";
import { access } from "../../../src/index.js";
import { world } from "../../support/world.js";

it.each(["direct", "readonly"])("%s gives the instance itself, unfrozen", (name) => {
  const instance = { nested: {} };
  const db = world().define("db", { access: access[name], create: () => instance });
  for (const given of [db.get(), db.peek(), db.create(), db.acquire().value]) {
    expect(given).toBe(instance);
  }
  expect(Object.isFrozen(instance)).toBe(false);
});
