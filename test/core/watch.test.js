import { describe, expect, it, vi } from "vitest";
import {
  invalidate,
  keyed,
  lifetime,
  refresh,
  replacement,
  Singleton,
  scope,
  watch,
} from "../../src/index.js";
import { override, resetAll } from "../../src/testing.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { captureStderr, expectError, thrown } from "../support/errors.js";
import { threadings, uniqueName, world } from "../support/world.js";

/** Returns what asserts that a component which renders at each call is up to date. */
function mirror(handle) {
  const read = () => [handle.state, handle.peek()];
  let shown = read();
  watch(handle, () => {
    shown = read();
  });
  return async (state) => {
    await settle();
    expect(shown[0]).toBe(state);
    expect(shown[1] === handle.peek()).toBe(true);
  };
}

describe.each(threadings)("watch() under threading.%s", (_, threading) => {
  it.each(Object.entries(replacement))("follows a life (%s)", async (_, replacement) => {
    const { define, registry } = world();
    const config = define("config");
    const db = define("db", { threading, replacement, dependsOn: [config] });
    const shows = mirror(db);
    let fake;
    for (const [step, state] of [
      [db.get, "active"],
      [() => refresh(db), "active"],
      [() => invalidate(db), "virgin"],
      [async () => (fake = await override(db, {})), "active"],
      [() => fake.restore(), "virgin"],
      [db.get, "active"],
      [config.get, "active"],
      [config.destroy, "virgin"],
      [db.get, "active"],
      [db.destroy, "destroyed"],
      [() => resetAll(registry), "virgin"],
      [() => override(db, {}), "active"],
      [() => resetAll(registry), "virgin"],
      [db.get, "active"],
      [registry.shutdown, "destroyed"],
    ]) {
      await step();
      await shows(state);
    }
  });

  it("tells of a logout before the disposer has ended", async () => {
    const gate = deferred();
    const session = world().define("session", { threading, onDispose: () => gate.promise });
    await session.get();
    const shows = mirror(session);
    session.destroy();
    await shows("destroying");
    gate.resolve();
    await shows("destroyed");
  });

  it("tells of an expiry", async () => {
    const advance = fakeTime();
    const token = world().define("token", { threading, onCreate: (own) => own.expireIn(10) });
    await token.get();
    const shows = mirror(token);
    await advance(10);
    await shows("virgin");
  });

  it("creates and pins nothing", async () => {
    const { define, log } = world();
    const db = define("db", { threading, lifetime: lifetime.refCounted() });
    const shows = mirror(db);
    await shows("virgin");
    expect(log).toEqual([]);
    await db.with(() => shows("active"));
    await shows("virgin");
  });
});

it("tells of a creation that begins, and of its failure", async () => {
  const { handle, gate } = world().defineGated("db");
  const shows = mirror(handle);
  track(handle.get());
  await shows("creating");
  gate.reject(new Error("down"));
  await shows("virgin");
});

it("tells of a creation that is given up", async () => {
  const db = world().defineAsync("db", { onCreate: forever });
  const shows = mirror(db);
  track(db.get());
  await db.destroy({ timeoutMs: 0 }).catch(() => {});
  await shows("destroyed");
});

it("follows a redefinition, and a class", async () => {
  const { define, registry } = world();
  const name = uniqueName();
  const first = define(name, { scope: scope.versioned(1) });
  class Scores extends Singleton({ registry }) {}
  first.get();
  const mirrors = [mirror(first), mirror(Scores)];
  define(name, { scope: scope.versioned(2) }).get();
  Scores.get();
  for (const shows of mirrors) await shows("active");
});

it("follows a key across its eviction", async () => {
  const pools = keyed({ registry: world().registry, max: 1, create: () => ({}) });
  const shows = mirror(pools("a"));
  for (const [key, state] of [
    ["a", "active"],
    ["b", "virgin"],
    ["a", "active"],
  ]) {
    await pools(key).with(() => {});
    await shows(state);
  }
});

it("calls no listener without a change, or once it is stopped", async () => {
  const db = world().define("db");
  const [stopped, kept] = [vi.fn(), vi.fn()];
  const stop = watch(db, stopped);
  watch(db, kept);
  db.get();
  stop();
  stop();
  await settle();
  db.with(() => {});
  await settle();
  expect([stopped.mock.calls, kept.mock.calls]).toEqual([[], [[]]]);
});

it("sends the failures of a listener, and those with no caller, to stderr", async () => {
  const stderr = captureStderr();
  class Db extends Singleton({ lifetime: lifetime.refCounted() }) {
    [Symbol.dispose]() {
      throw new Error("stuck");
    }
  }
  watch(Db, () => Promise.reject(new Error("listener")));
  Db.with(() => {});
  await settle();
  const reported = stderr.mock.calls.map(([error]) => error.code ?? error.message);
  expect(new Set(reported)).toEqual(new Set(["DISPOSE_FAILED", "listener"]));
});

it("refuses a listener that is no function", () => {
  const error = thrown(() => watch(world().define("db")));
  expectError(error, "CONFIGURATION", "db", "a function");
});
