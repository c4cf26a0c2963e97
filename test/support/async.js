import { setImmediate } from "node:timers/promises";
import { onTestFinished, vi } from "vitest";

/** A promise with its `resolve` and `reject`. */
export function deferred() {
  const result = {};
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

/** A promise that never settles. */
export const forever = () => new Promise(() => {});

/** Lets every promise reaction that can run do so. Works under `fakeTime()` too. */
export const settle = () => setImmediate();

/** Follows a promise, so that a test can see that it is still pending. */
export function track(promise) {
  const outcome = { status: "pending" };
  promise.then(
    (value) => Object.assign(outcome, { status: "fulfilled", value }),
    (error) => Object.assign(outcome, { status: "rejected", error }),
  );
  return outcome;
}

/** Stops the clock for this test, and returns the function that moves it on. */
export function fakeTime() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance", "Date"] });
  onTestFinished(() => {
    vi.useRealTimers();
  });
  return async (ms) => {
    await settle();
    await vi.advanceTimersByTimeAsync(ms);
    await settle();
  };
}
