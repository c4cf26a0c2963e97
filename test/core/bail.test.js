import { beforeAll, describe, expect, it } from "vitest";
import { creation, singleton, start } from "../../src/index.js";
import { settle, track } from "../support/async.js";
import { expectError, rejection } from "../support/errors.js";
import { plainThreadings, world } from "../support/world.js";

const eager = { creation: creation.eager };
const taken = new Error("taken");
const fail = () => {
  throw taken;
};

describe.each(plainThreadings)("a lock that fails under threading.%s", (_, threading) => {
  it.each([
    [{ bail: true }, []],
    [{ bail: false }, ["+backup"]],
    [undefined, ["+backup"]],
  ])("with %j leaves the log as %j", async (options, expected) => {
    const { define, registry, log } = world();
    const lock = define("lock", { ...eager, threading, onCreate: fail });
    define("backup", { ...eager, dependsOn: [lock] });
    expect((await rejection(registry.start(options))).errors).toEqual([taken]);
    expect(log).toEqual(expected);
  });
});

it("lets the creations under way settle before it rejects, and begins none after them", async () => {
  const { define, defineAsync, defineGated, registry, log } = world();
  const { handle, gate } = defineGated("slow", eager);
  define("later", { ...eager, dependsOn: [handle] });
  defineAsync("lock", { ...eager, onCreate: fail });
  const outcome = track(registry.start({ bail: true }));
  await settle();
  expect(outcome.status).toBe("pending");
  gate.resolve();
  await settle();
  expect([outcome.status, log]).toEqual(["rejected", ["+slow"]]);
});

it("refuses a bail that is no boolean", async () => {
  expectError(await rejection(world().registry.start({ bail: 1 })), "CONFIGURATION", "start()");
});

describe("start as a callback", () => {
  const db = singleton({ ...eager, create: () => ({}) });
  beforeAll(start);

  it("runs as a hook, and after any promise", async () => {
    expect(db.state).toBe("active");
    for (const value of [null, "text", { port: 80 }]) await Promise.resolve(value).then(start);
    expect([start.length, world().registry.start.length]).toEqual([0, 0]);
  });
});
