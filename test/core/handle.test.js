import { inspect } from "node:util";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { singleton } from "../../src/index.js";
import { settle } from "../support/async.js";
import { threadings, world } from "../support/world.js";

describe.each(threadings)("under threading.%s", (_, policy) => {
  it("its methods work detached", async () => {
    const db = world().define("db", { threading: policy });
    const { get, peek, create, destroy, acquire, with: use, keepAlive } = db;
    expect(await create()).toBe(await get());
    expect(peek()).toBe(await get());
    (await acquire()).release();
    keepAlive().release();
    expect(await use(({ serial }) => serial)).toBe(1);
    await destroy();
    expect(db.state).toBe("destroyed");
  });

  it("it is not thenable", async () => {
    const db = world().define("db", { threading: policy });
    expect((await db) === db).toBe(true);
    expect(["then" in db, db.state]).toEqual([false, "virgin"]);
  });

  it("get() passes no arguments on to create", async () => {
    const db = world().define("db", { threading: policy });
    await db.get("stray");
    expect(await db.with(({ args }) => args)).toEqual([]);
  });

  it("a caller that never looks at its promise causes no unhandled rejection at shutdown", async () => {
    const { define, registry } = world();
    const listener = vi.fn();
    process.on("unhandledRejection", listener);
    onTestFinished(() => process.off("unhandledRejection", listener));
    define("db", { threading: policy }).get();
    await registry.shutdown();
    await settle();
    expect(listener).not.toHaveBeenCalled();
  });
});

it("has the name it was given, or a generated one of its own", () => {
  const unnamed = () => singleton({ create: () => 1 }).name;
  expect(world().define("db").name).toBe("db");
  expect(unnamed()).toMatch(/^unnamed#\d+$/);
  expect(unnamed()).not.toBe(unnamed());
});

it("a handle is logged as its name and state", () => {
  expect(inspect(world().define("db"))).toBe('[singleton "db": virgin]');
});
