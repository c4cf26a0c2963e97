import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, it, vi } from "vitest";
import { attempt, keyed, replacement, threading } from "../../src/index.js";
import { resetAll } from "../../src/testing.js";
import { scratchDirectory } from "../platform/program.js";
import { failedTries, failing, manualTries } from "../policies/attempt/support.js";
import { fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, rejection, thrown } from "../support/errors.js";
import { world } from "../support/world.js";
import { runSnippet } from "./run-snippet.js";

const run = (marker) => runSnippet("docs/writing-a-policy.md", marker);

afterEach(() => resetAll());

describe("the circuit breaker", async () => {
  const { circuitBreaker } = await run("function circuitBreaker");

  function setUp(onCreate = failing(), inner = [], limit = 2) {
    const scene = world();
    const list = [circuitBreaker(limit, 1000), ...inner];
    const db = scene.defineAsync("db", { attempt: list, onCreate });
    const message = async () => (await rejection(db.get())).message;
    return { ...scene, advance: fakeTime(), db, onCreate, message };
  }

  it("opens after failures in a row, and refuses calls with no try and no event", async () => {
    const { db, message, onCreate, registry } = setUp();
    const failures = failedTries(registry);
    expect([await message(), await message()]).toEqual(["try 1", "try 2"]);
    const error = await rejection(db.get());
    expectError(error, "UNREACHABLE", "db", "2 times");
    expect([error.cause.message, onCreate.mock.calls.length, failures.length]).toEqual([
      "try 2",
      2,
      2,
    ]);
  });

  it("lets one creation through after a while, and closes only if that succeeds", async () => {
    const { db, message, advance, onCreate } = setUp(failing(3));
    await message().then(message);
    await advance(999);
    expect(await message()).toContain("in a row");
    await advance(1);
    expect(await Promise.all([message(), message()])).toEqual(["try 3", "try 3"]);
    expect(await message()).toContain("3 times");
    await advance(1000);
    await db.get();
    await db.destroy();
    onCreate.mockRejectedValueOnce("refused");
    expect(await rejection(db.create())).toBe("refused");
    expect((await db.create()).serial).toBe(2);
  });

  it("counts a timeout within it", async () => {
    const { db, advance, message } = setUp(forever, [attempt.timeout(10)], 1);
    track(db.get());
    await advance(10);
    expect(await message()).toContain("in a row");
  });

  it("does not count a creation that a teardown abandons", async () => {
    const { tries, onCreate } = manualTries();
    const { db } = setUp(onCreate, [], 1);
    track(db.get());
    const destroyed = db.destroy();
    tries[0].reject(tries[0].context.signal.reason);
    await destroyed;
    track(db.create());
    expect(tries).toHaveLength(2);
  });

  it("closes at resetAll()", async () => {
    const { message, registry } = setUp();
    await message().then(message);
    await resetAll(registry);
    expect([await message(), await message()]).toEqual(["try 3", "try 4"]);
  });

  it("counts for each key by itself", async () => {
    const db = keyed({
      threading: threading.async,
      attempt: circuitBreaker(1, 1e6),
      create: (_context, key) => (key === "down" ? Promise.reject("refused") : key),
    });
    expect(await rejection(db("down").get())).toBe("refused");
    expect((await rejection(db("down").get())).code).toBe("UNREACHABLE");
    expect(await db("up").get()).toBe("up");
  });
});

describe("the lock file", async () => {
  const { underLockFile } = await run("const underLockFile");

  function setUp() {
    const path = join(scratchDirectory(), "lock");
    const define = (scene, options) =>
      scene.define("db", { threading: underLockFile(path), ...options });
    return { path, define };
  }

  it("is held until the instance has been disposed, and then goes to the next", async () => {
    const { path, define } = setUp();
    const scene = world();
    const [first, second] = [define(scene), define(scene)];
    await first.get();
    const waiting = second.get();
    await first.destroy();
    await waiting;
    expect([scene.log, existsSync(path)]).toEqual([["+db", "-db", "+db"], true]);
    await scene.registry.shutdown();
    expect(existsSync(path)).toBe(false);
  });

  it("is removed when create fails", async () => {
    const { path, define } = setUp();
    await rejection(define(world(), { onCreate: failing() }).get());
    expect(existsSync(path)).toBe(false);
  });

  it("is waited for only until shutdown", async () => {
    const { path, define } = setUp();
    await define(world()).get();
    const other = world();
    const call = rejection(define(other).get());
    await other.registry.shutdown({ timeoutMs: Infinity });
    expectError(await call, "SHUT_DOWN", "db");
    expect([other.log, existsSync(path)]).toEqual([[], true]);
  });

  it("refuses overlapping", () => {
    const error = thrown(() => setUp().define(world(), { replacement: replacement.overlapping }));
    expectError(error, "CONFIGURATION", "db", "sequential");
  });
});

describe("the other examples", () => {
  it("maxAge replaces an instance that is too old", async () => {
    const { maxAge } = await run("const maxAge");
    const advance = fakeTime();
    const db = world().define("db", { lifetime: maxAge(100) });
    db.get();
    await advance(99);
    expect(db.get().serial).toBe(1);
    await advance(1);
    expect(db.get().serial).toBe(2);
  });

  it("probed checks each instance, and only while it is there", async () => {
    const { probed } = await run("const probed");
    const advance = fakeTime();
    vi.useRealTimers().useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
    const check = vi.fn(async ({ serial }) => serial === 1 && Promise.reject("down"));
    const options = { lifetime: probed(check, 100), replacement: replacement.overlapping };
    const db = world().defineAsync("db", options);
    await db.get();
    await advance(100);
    expect((await db.get()).serial).toBe(2);
    await advance(200);
    expect(check.mock.calls.map(([{ serial }]) => serial)).toEqual([1, 2, 2]);
  });

  it("impatient limits with() too, unless the caller has a limit", async () => {
    const { impatient } = await run("const impatient");
    const advance = fakeTime();
    const { handle, gate } = world().defineGated("db", { threading: impatient(100) });
    const calls = [handle.with(vi.fn()), handle.acquire({ timeoutMs: 200 })].map(track);
    await advance(100);
    gate.resolve();
    await settle();
    expectError(calls[0].error, "TIMEOUT", "db", "100 ms");
    expect(calls[1].status).toBe("fulfilled");
  });

  it.each([
    [
      "const notDuringShutdown",
      [
        'Shutdown failed:\n  "job" failed in its disposer: "index" is not started this late. Use peek().',
      ],
    ],
    ["const reader:", ["virgin", "1", "2 active"]],
    ["const atLeast", ["cache 2", "cache 2", "cache 3"]],
  ])("%s prints what the page says", async (marker, lines) => {
    expect((await run(marker)).printed).toEqual(lines);
  });
});
