import { expect, onTestFinished, vi } from "vitest";
import { SingletonError } from "../../src/index.js";

/** What `action` throws synchronously. */
export function thrown(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  return expect.unreachable("Nothing was thrown.");
}

/** What `promise` rejects with. */
export const rejection = (promise) =>
  promise.then(
    () => expect.unreachable("Nothing was rejected."),
    (error) => error,
  );

/** What `action` throws or rejects with, for a test that runs under several threading policies. */
export const failure = (action) => rejection((async () => action())());

/** Asserts a `SingletonError` whose message names the singleton and has each of `phrases`. */
export function expectError(error, code, name, ...phrases) {
  expect(error).toBeInstanceOf(SingletonError);
  expect({ code: error.code, singleton: error.singleton }).toEqual({ code, singleton: name });
  for (const phrase of [name, ...phrases]) expect(error.message).toContain(phrase);
}

/** The failures of a teardown that rejects, as `"CODE name"`. */
export async function teardownFailures(promise) {
  const error = await rejection(promise);
  expect(error).toBeInstanceOf(AggregateError);
  return error.errors.map(({ code, singleton }) => `${code} ${singleton}`);
}

/** Silences `console.error` for this test, and returns its spy. */
export function captureStderr() {
  const spy = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy;
}
