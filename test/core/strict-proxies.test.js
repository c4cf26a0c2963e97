import { describe, expect, it, vi } from "vitest";
import { access, singleton } from "../../src/index.js";
import { plainThreadings, world } from "../support/world.js";

/** Throws for any member that it lacks, as a validated config does. */
const strict = (members) =>
  new Proxy(members, {
    get(target, key) {
      if (key in target || key === "then") return target[key];
      throw new ReferenceError(`No ${String(key)}`);
    },
  });

describe.each(plainThreadings)("under threading.%s, a strict proxy", (_, threading) => {
  it.each(["direct", "forwarding"])(
    "is an instance like any other with access.%s",
    async (kind) => {
      const create = vi.fn(() => strict({ port: 80 }));
      const { registry } = world();
      const config = singleton({ registry, threading, access: access[kind], create });
      expect([(await config.get()).port, (await config.get()).port]).toEqual([80, 80]);
      expect(create).toHaveBeenCalledTimes(1);
    },
  );

  it("is disposed by the one disposer that it has", async () => {
    const dispose = vi.fn();
    const { registry } = world();
    await singleton({
      registry,
      threading,
      create: () => strict({ [Symbol.dispose]: dispose }),
    }).get();
    await registry.shutdown();
    expect(dispose).toHaveBeenCalledTimes(1);
  });
});
