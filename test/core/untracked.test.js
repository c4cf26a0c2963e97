import { expect, it } from "vitest";
import { untracked } from "../../src/index.js";
import { settle } from "../support/async.js";
import { expectError, rejection, thrown } from "../support/errors.js";
import { world } from "../support/world.js";

/** An app that gets a request while its `create` is warming up. */
async function requestDuringWarmUp(run) {
  let answer;
  const app = world().defineAsync("app", {
    async onCreate() {
      answer = run(() => settle().then(app.get));
      answer.catch(() => {});
      await settle().then(settle);
    },
  });
  await app.get();
  return answer;
}

it("lets a request that comes during the warm-up wait for the instance", async () => {
  expect(await requestDuringWarmUp(untracked)).toMatchObject({ name: "app", serial: 1 });
});

it("is named by the error of a cycle with itself", async () => {
  const error = await rejection(requestDuringWarmUp((code) => code()));
  expectError(error, "CIRCULAR_DEPENDENCY", "app", "untracked()");
});

it("records no dependency, and tracks again afterwards, also after a throw", () => {
  const { define, registry } = world();
  const [skipped, tracked] = [define("skipped"), define("tracked")];
  const app = define("app", {
    onCreate() {
      expect(untracked(skipped.get).name).toBe("skipped");
      expect(thrown(() => untracked(() => JSON.parse("")))).toBeInstanceOf(SyntaxError);
      tracked.get();
    },
  });
  app.get();
  skipped.destroy();
  expect(app.state).toBe("active");
  tracked.destroy();
  expect(registry.inspect().shutdownOrder).toEqual([]);
});

it("refuses what is no function", () => {
  expectError(thrown(untracked), "CONFIGURATION", "untracked()", "a function");
});
