const { singleton, threading } = require("policy-singleton");
const { resetAll } = require("policy-singleton/testing");

afterEach(() => jest.useRealTimers());

function defineSlow(options) {
  const dispose = () => new Promise((resolve) => setTimeout(resolve, 10));
  return singleton({
    name: "slow",
    threading: threading.async,
    create: () => 1,
    dispose,
    ...options,
  });
}

test("resetAll() ends in real time, and says that timers are fake", async () => {
  jest.useFakeTimers();
  const slow = defineSlow({ teardownTimeoutMs: 50 });
  await slow.get();
  const { errors } = await resetAll().catch((error) => error);
  expect(errors.map(({ code }) => code)).toEqual(["TIMEOUT"]);
  expect(errors[0].message).toMatch(/fake timers/i);
  expect(slow.state).toBe("virgin");
});

test("fake timers still control the limit", async () => {
  jest.useFakeTimers();
  await defineSlow({ teardownTimeoutMs: 3_600_000, dispose: () => new Promise(() => {}) }).get();
  const failure = resetAll().catch((error) => error);
  await jest.advanceTimersByTimeAsync(3_600_000);
  expect((await failure).errors.map(({ code }) => code)).toEqual(["TIMEOUT"]);
});
