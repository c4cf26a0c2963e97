import { describe, expect, it } from "vitest";
import { expectError, rejection } from "../../support/errors.js";
import { threadings, world } from "../../support/world.js";

describe.each(threadings.slice(1))("threading.%s", (_, policy) => {
  it("gives promises even for a synchronous create and a live instance", async () => {
    const db = world().define("db", { threading: policy });
    for (const call of [db.get, db.get, db.get, db.create, () => db.with(() => 1), db.acquire]) {
      const result = call();
      expect(result).toBeInstanceOf(Promise);
      await result;
    }
  });

  it("never throws synchronously", async () => {
    const db = world().define("db", { threading: policy, dependsOn: () => "no list" });
    const calls = [db.get(), db.create(), db.acquire(), db.acquire(1), db.with(() => 1), db.with()];
    for (const call of calls) expectError(await rejection(call), "CONFIGURATION", "db");
  });

  it("shares one creation among concurrent callers", async () => {
    const { defineGated, log } = world();
    const { handle, gate } = defineGated("db", { threading: policy });
    const calls = [handle.get(), handle.get(), handle.create()];
    expect([handle.state, handle.peek()]).toEqual(["creating", undefined]);
    gate.resolve();
    expect([new Set(await Promise.all(calls)).size, log]).toEqual([1, ["+db"]]);
  });

  it("shares one failure among concurrent callers", async () => {
    const { handle, gate, signals } = world().defineGated("db", { threading: policy });
    const calls = [handle.get(), handle.acquire(), handle.create()].map(rejection);
    gate.reject("refused");
    expect(await Promise.all(calls)).toEqual(["refused", "refused", "refused"]);
    expect([signals.length, handle.state]).toEqual([1, "virgin"]);
  });
});
