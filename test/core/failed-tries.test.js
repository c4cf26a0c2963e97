// What a try leaves behind when it fails or is given up.
import { describe, expect, it } from "vitest";
import { attempt, invalidate } from "../../src/index.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, thrown } from "../support/errors.js";
import { world } from "../support/world.js";

const timed = { attempt: attempt.timeout(10) };

describe("a try that has failed", () => {
  it("holds up the next synchronous creation only until the time limit", async () => {
    const pass = fakeTime();
    const { define, reported } = world();
    let tries = 0;
    const file = define("file", {
      onCreate({ defer }) {
        if (++tries > 1) return;
        defer(forever);
        throw new Error("locked");
      },
    });
    expect(file.get).toThrow("locked");
    expectError(thrown(file.get), "IN_USE", "file");

    await pass(5000);

    expect(file.get().serial).toBe(1);
    expect(reported).toMatchObject([{ code: "TIMEOUT" }]);
  });

  it("does not tie the next try's instance to what it was handed", async () => {
    const pass = fakeTime();
    const { define, defineAsync, disposed } = world();
    const primary = define("primary");
    let tries = 0;
    const client = defineAsync("client", {
      attempt: attempt.retry(),
      onCreate() {
        if (++tries === 1) throw new Error(`${primary.get().name} is down`);
      },
    });
    const created = client.get();
    await pass(100);
    await created;

    invalidate(primary);

    expect(disposed()).toEqual(["primary"]);
  });

  it("is over when its cleanup is, although it timed out during that", async () => {
    const pass = fakeTime();
    const { defineAsync, registry } = world();
    const cleaned = deferred();
    const db = defineAsync("db", {
      ...timed,
      onCreate({ defer }) {
        defer(() => cleaned.promise);
        throw new Error("refused");
      },
    });
    track(db.get());
    await pass(10);
    cleaned.resolve();
    await settle();

    const done = track(registry.shutdown());
    await settle();

    expect(done.status).toBe("fulfilled");
  });
});

describe("a try that has timed out", () => {
  it("does not keep shutdown from the instances that it has no use for", async () => {
    const pass = fakeTime();
    const { define, defineGated, registry, disposed } = world();
    const { handle: db, gate } = defineGated("db", timed);
    define("cache").get();
    track(db.get());
    await pass(10);

    const done = registry.shutdown();
    expect(disposed()).toEqual(["cache"]);

    gate.resolve();
    await done;
  });

  it("has a disposer that may lease a closing dependency after an await", async () => {
    const pass = fakeTime();
    const { define, defineGated, log } = world();
    const pool = define("pool");
    pool.get();
    const { handle: session, gate } = defineGated("session", {
      ...timed,
      dependsOn: [pool],
      onDispose: () => Promise.resolve().then(() => pool.with(() => log.push("logged out"))),
    });
    track(session.get());
    await pass(10);

    const destroyed = pool.destroy();
    gate.resolve();
    await destroyed;

    expect(log.slice(-3)).toEqual(["-session", "logged out", "-pool"]);
  });
});
