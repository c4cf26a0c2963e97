// What a user keeps of a key while its instance goes must lead to the key's one next instance.
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { access, attempt, doubleCreate, invalidate, lifetime, threading } from "../../src/index.js";
import { override } from "../../src/testing.js";
import { deferred, fakeTime, settle } from "../support/async.js";
import { expectError, failure, rejection, thrown } from "../support/errors.js";
import { crowd, setUp, threadings } from "./families.js";

describe.each([
  ["that remembers the key", false, []],
  ["that is too crowded to", true, []],
  ["without WeakRef", false, ["WeakRef", "FinalizationRegistry"]],
  ["without FinalizationRegistry", true, ["FinalizationRegistry"]],
])("in a family %s", (_, crowded, missing) => {
  function scene(options = {}) {
    for (const name of missing) vi.stubGlobal(name, undefined);
    onTestFinished(() => void vi.unstubAllGlobals());
    const result = setUp(options);
    const hasViews = options.access || options.threading === threading.exclusive;
    if (crowded) crowd(result.family, hasViews ? 2100 : 200);
    return result;
  }

  describe.each(threadings)("under threading.%s", (_, policies) => {
    it.each(["kept", "fresh"])("two handles share what the %s one creates", async (first) => {
      const { family, log } = scene({ ...policies, max: 1 });
      const kept = family("a");
      await kept.get();
      await family("b").get();
      const handles = { kept, fresh: family("a") };
      const instances = await Promise.all(
        [handles[first], kept, handles.fresh].map(({ get }) => get()),
      );
      expect(new Set(instances).size).toBe(1);
      expect([kept.peek(), kept.state]).toEqual([instances[0], "active"]);
      await kept.destroy();
      expect(handles.fresh.state).toBe("virgin");
      expect(log.join(" ")).toBe("+a -a +b -b +a -a");
    });

    it("a hold on a key with no instance keeps the one that comes", async () => {
      const { family } = scene({ ...policies, lifetime: lifetime.refCounted() });
      const hold = family("a").keepAlive();
      await family("a").with(() => {});
      expect(family.keys()).toEqual(["a"]);
      hold.release();
      expect(family.keys()).toEqual([]);
    });

    it("an override outlasts the eviction of the real instance", async () => {
      const { family, log } = scene({ ...policies, max: 1 });
      await family("a").get();
      const { restore } = await override(family("a"), "fake");
      await family("b").get();
      expect(await family("a").get()).toBe("fake");
      await restore();
      await family("a").get();
      expect(log.join(" ")).toBe("+a -a +b -b +a");
    });

    it("a cooldown holds for its key alone", async () => {
      const advance = fakeTime();
      const onCreate = (key) => {
        if (key === "bad") throw new Error("no");
      };
      const { family, log } = scene({ ...policies, attempt: attempt.cooldown(), onCreate });
      const error = await failure(family("bad").get);
      expect(await failure(family("bad").get)).toBe(error);
      await family("good").get();
      await advance(1000);
      await failure(family("bad").get);
      expect(log).toEqual(["+bad", "+good", "+bad"]);
    });

    it("a recreated key is still found", async () => {
      const { family } = scene({ ...policies, doubleCreate: doubleCreate.recreate });
      await family("a").create();
      const second = await family("a").create();
      expect(await family("a").get()).toBe(second);
    });
  });

  it("a cooldown holds after a try that timed out has ended", async () => {
    const advance = fakeTime();
    const late = deferred();
    const { family, log } = scene({
      threading: threading.async,
      attempt: [attempt.cooldown(), attempt.timeout(10)],
      onCreate: () => late.promise,
    });
    const call = rejection(family("a").get());
    await advance(10);
    late.resolve();
    await settle();
    expect(await rejection(family("a").get())).toBe(await call);
    expect(log).toEqual(["+a", "-a"]);
  });

  it.each([
    ["a forwarding proxy", { access: access.forwarding }],
    ["an exclusive view", { threading: threading.exclusive }],
  ])("%s follows its key", async (_, policies) => {
    const { family, log } = scene({ ...policies, max: 1 });
    const view = await family("a").get();
    await view.read();
    await family("b").with(() => {});
    expect(await family("a").with(({ read }) => read())).toBe(3);
    expect(await view.read()).toBe(3);
    expect(log.join(" ")).toBe("+a -a +b -b +a");
  });

  it("the views of a key from before and after its eviction share one lock", async () => {
    const { family } = scene({ threading: threading.exclusive, max: 1 });
    const views = [];
    for (let round = 0; round < 2; round++) {
      views.push(await family("a").create());
      await family("a").destroy();
    }
    for (const first of [...views, ...views]) {
      await first.read();
      const lease = await family("a").acquire();
      const read = vi.fn();
      const calls = views.map((view) => view.read().then(read));
      await settle();
      expect(read).not.toHaveBeenCalled();
      lease.release();
      await Promise.all(calls);
      expect(read.mock.calls).toEqual([[lease.value.serial], [lease.value.serial]]);
      await family("a").destroy();
    }
  });

  it("a proxy from before its key's eviction leads to the key's fake", async () => {
    const { family } = scene({ access: access.forwarding });
    const proxy = family("a").get();
    proxy.read();
    await family("a").destroy();
    const fake = await override(family("a"), { read: () => "fake" });
    expect(proxy.read()).toBe("fake");
    await fake.restore();
    expect(proxy.read()).toBe(2);
  });

  it("a call that waited for the old instance's end shares the next with a new call", async () => {
    const ended = deferred();
    const { family, log } = scene({ threading: threading.async, onDispose: () => ended.promise });
    await family("a").get();
    family("a").destroy();
    const waiting = family("a").get();
    ended.resolve();
    expect(await waiting).toBe(await family("a").get());
    expect(log).toEqual(["+a", "-a", "+a"]);
  });

  it("a key that went with its dependency is not rebuilt until that has gone", async () => {
    const ended = deferred();
    const { family, define, log } = scene({
      threading: threading.async,
      onCreate: () => config.get(),
    });
    const config = define("config", { threading: threading.async, dispose: () => ended.promise });
    await family("a").get();
    invalidate(config);
    const calls = [family("a").get(), family("a").get()];
    await settle();
    expect(log).toEqual(["+a", "+config", "-a"]);
    ended.resolve();
    expect(await calls[0]).toBe(await calls[1]);
  });
});

it("a slot that a policy has kept makes no second instance of a forgotten key", async () => {
  const slots = [];
  const keeping = { ...lifetime.automatic, onCreate: (slot) => slots.push(slot) };
  const { family } = setUp({ lifetime: keeping });
  crowd(family);
  family("a").get();
  await family("a").destroy();
  expect(slots[0].get()).toBe(family("a").get());
  await family("a").destroy();
  const current = family("a").get();
  expectError(
    thrown(() => slots[0].get()),
    "IN_USE",
    "db",
    "Use the key's handle",
  );
  expect(family("a").get()).toBe(current);
});
