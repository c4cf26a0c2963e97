// What happens while nobody is waiting: time runs out, or a creation fails.
import { describe, expect, it, vi } from "vitest";
import {
  access,
  attempt,
  createRegistry,
  creation,
  replacement,
  singleton,
  threading,
} from "../../src/index.js";
import { deferred, fakeTime, settle } from "../support/async.js";
import { captureStderr, rejection } from "../support/errors.js";
import { plainThreadings, world } from "../support/world.js";

describe.each(plainThreadings)("an instance that expired in a sleep, under %s", (_, threading) => {
  const options = { threading, onCreate: ({ expireIn }) => expireIn(1000) };
  // The clock moves, and no timer fires.
  const sleep = () => vi.setSystemTime(Date.now() + 60_000);

  it.each([
    ["with()", (token) => token.with(({ serial }) => serial)],
    ["acquire()", async (token) => (await token.acquire()).value.serial],
    ["get()", async (token) => (await token.get()).serial],
  ])("is not given to %s", async (_, use) => {
    fakeTime();
    const token = world().define("token", options);
    await Promise.all([token.get(), token.get()]);
    sleep();
    expect(await use(token)).toBe(2);
  });
});

it("a proxy does not lead to an instance that expired in a sleep", () => {
  fakeTime();
  const onCreate = ({ expireIn }) => expireIn(1000);
  const proxy = world().define("token", { access: access.forwarding, onCreate }).get();
  expect(proxy.serial).toBe(1);
  vi.setSystemTime(Date.now() + 60_000);
  expect(proxy.serial).toBe(2);
});

const down = new Error("down");

function goDown() {
  throw down;
}

describe.each([
  ["the last try of a retry", { attempt: attempt.retry({ tries: 1 }) }, goDown],
  ["an instance that expose refuses", { access: { ...access.direct, expose: goDown } }, Object],
])("%s", (_, options, make) => {
  function failing() {
    const registry = createRegistry();
    const gate = deferred();
    const db = singleton({
      name: "db",
      registry,
      threading: threading.async,
      ...options,
      create: () => gate.promise.then(make),
    });
    const fail = () => {
      gate.resolve();
      return settle();
    };
    return { registry, db, fail, stderr: captureStderr() };
  }

  async function askAndLeave(db) {
    const controller = new AbortController();
    const left = rejection(db.acquire({ signal: controller.signal }));
    await settle();
    controller.abort();
    await left;
  }

  it("fails to stderr if its caller has left and nobody listens", async () => {
    const { db, fail, stderr } = failing();
    await askAndLeave(db);
    await fail();
    expect(stderr.mock.calls).toEqual([[down]]);
  });

  it("fails to the listener alone if its caller has left", async () => {
    const { registry, db, fail, stderr } = failing();
    const heard = [];
    registry.observe(({ type, error }) => type === "failed" && heard.push(error));
    await askAndLeave(db);
    await fail();
    expect([heard, stderr.mock.calls]).toEqual([[down], []]);
  });

  it("fails to its caller alone if that still waits", async () => {
    const { db, fail, stderr } = failing();
    const failed = rejection(db.get());
    await fail();
    expect([await failed, stderr.mock.calls]).toEqual([down, []]);
  });
});

describe("a refresh that refreshIn() starts", () => {
  const overlapping = { replacement: replacement.overlapping };

  it.each([
    ["an error", new Error("not now")],
    ["an error with a code like the library's", Object.assign(new Error(), { code: "SHUT_DOWN" })],
  ])("is reported if a policy refuses it with %s", async (_, refusal) => {
    const advance = fakeTime();
    const { defineAsync, reported } = world();
    const beforeCreate = vi.fn();
    const token = defineAsync("token", {
      ...overlapping,
      creation: { ...creation.lazy, name: "picky", beforeCreate },
      onCreate: ({ refreshIn }) => refreshIn(1000),
    });
    await token.get();
    beforeCreate.mockImplementation(() => {
      throw refusal;
    });
    await advance(1000);
    expect(reported).toEqual([refusal]);
    expect((await token.get()).serial).toBe(1);
  });

  it.each([
    ["shutdown()", ({ registry }) => registry.shutdown()],
    ["destroy()", ({ token }) => token.destroy()],
  ])("is no failure if %s overtakes it", async (_, end) => {
    const advance = fakeTime();
    const { defineAsync, registry, reported, disposed } = world();
    const gate = deferred();
    const onCreate = vi.fn(() => gate.promise);
    onCreate.mockImplementationOnce(({ refreshIn }) => refreshIn(1000));
    const token = defineAsync("token", { ...overlapping, onCreate });
    await token.get();
    await advance(1000);
    const ended = end({ registry, token });
    await settle();
    gate.resolve();
    await ended;
    await settle();
    expect([reported, disposed()]).toEqual([[], ["token", "token"]]);
  });
});
