// A teardown that a disposer begins runs within the call, as it does anywhere else.
import { describe, expect, it } from "vitest";
import { doubleCreate, invalidate, keyed } from "../../src/index.js";
import { world } from "../support/world.js";

describe.each([
  ["destroy()", (job) => job.destroy()],
  ["shutdown()", (_job, registry) => registry.shutdown()],
])("inside a disposer that %s runs", (_, tearDown) => {
  /** What `action` gives when a disposer calls it. */
  async function inDisposer({ define, registry }, action) {
    let result;
    const job = define("job", {
      onDispose: () => {
        result = action();
      },
    });
    job.get();
    await tearDown(job, registry);
    return result;
  }

  it("a synchronous recreate gives the new instance", async () => {
    const all = world();
    const config = all.define("config", { doubleCreate: doubleCreate.recreate });
    config.create("old");

    expect(await inDisposer(all, () => config.create("new"))).toMatchObject({ args: ["new"] });
  });

  it("a new key evicts an old one", async () => {
    const all = world();
    const tenant = keyed({ registry: all.registry, max: 1, create: (_context, id) => ({ id }) });
    tenant("old").get();

    const seen = await inDisposer(all, () => [tenant("new").get(), tenant.keys()]);

    expect(seen).toEqual([{ id: "new" }, ["new"]]);
  });

  it("get() after invalidate() gives the next instance", async () => {
    const all = world();
    const token = all.define("token");
    token.get();

    const next = await inDisposer(all, () => {
      invalidate(token);
      return token.get();
    });

    expect(next.serial).toBe(2);
  });

  it("destroy() of a synchronous singleton is done on return", async () => {
    const all = world();
    const cache = all.define("cache");
    cache.get();

    const seen = await inDisposer(all, () => {
      cache.destroy();
      return [cache.state, all.disposed()];
    });

    expect(seen).toEqual(["destroyed", ["job", "cache"]]);
  });
});
