import { expect, it, onTestFinished, vi } from "vitest";
import { createRegistry, singleton, threading } from "../src/index.js";
import { resetAll } from "../src/testing.js";
import { forever, settle } from "./support/async.js";
import { expectError, rejection } from "./support/errors.js";

function useFakeTimers() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance", "Date"] });
  onTestFinished(() => vi.useRealTimers());
}

async function setUp(options) {
  const registry = createRegistry();
  const dispose = () => new Promise((resolve) => setTimeout(resolve, 1));
  const policies = { registry, threading: threading.async, teardownTimeoutMs: 10 };
  const slow = singleton({ name: "slow", ...policies, create: () => 1, dispose, ...options });
  await slow.get();
  return { registry, slow };
}

it("ends resetAll() in real time when a disposer waits for a fake timer", async () => {
  useFakeTimers();
  const { registry, slow } = await setUp();
  const { errors } = await rejection(resetAll(registry));
  expectError(errors[0], "TIMEOUT", "slow", "Fake timers");
  expect([errors.length, slow.state, vi.getTimerCount()]).toEqual([1, "virgin", 1]);
});

it("does so too when the timers were fake before the library was loaded", async () => {
  useFakeTimers();
  vi.resetModules();
  const testing = await import("../src/testing.js");
  const { registry } = await setUp();
  expectError(
    (await rejection(testing.resetAll(registry))).errors[0],
    "TIMEOUT",
    "slow",
    "Fake timers",
  );
});

it("lets the fake clock reach the limit first, and does not blame it then", async () => {
  useFakeTimers();
  const { registry } = await setUp({ dispose: forever, teardownTimeoutMs: 2 ** 32 });
  const failure = rejection(resetAll(registry));
  await settle();
  await vi.advanceTimersByTimeAsync(2 ** 32);
  expectError((await failure).errors[0], "TIMEOUT", "slow", "Make the disposer settle");
});

it("does not mention fake timers where there are none", async () => {
  const { registry } = await setUp({ dispose: forever });
  const { errors } = await rejection(resetAll(registry));
  expectError(errors[0], "TIMEOUT", "slow", "Make the disposer settle");
});

it("ends resetAll() when it waits for a shutdown that fake timers hold up", async () => {
  useFakeTimers();
  const { registry } = await setUp();
  registry.shutdown();
  const { errors } = await rejection(resetAll(registry));
  expectError(errors[0], "TIMEOUT", "resetAll()", "shutdown()", "Fake timers");
});
