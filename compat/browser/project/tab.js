// One tab of an app that wants a single connection. `record` is the test's, if it wants a log.
import { createRegistry, creation, invalidate, singleton } from "policy-singleton";
import { tabLeader } from "policy-singleton/web";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const steps = [];
const note = (step) => {
  steps.push(step);
  return globalThis.record?.(step);
};
const registry = createRegistry();
const failures = [];
registry.observe(
  ({ type, error }) => type === "failed" && failures.push(error.code ?? error.message),
);

const feed = singleton({
  name: "feed",
  registry,
  threading: tabLeader,
  creation: creation.eager,
  async create() {
    if (globalThis.broken) throw new Error("broken");
    await note("create");
    while (globalThis.slow) await sleep(10);
    return {};
  },
  async dispose() {
    await note("dispose begins");
    do await sleep(200);
    while (globalThis.slow);
    await note("dispose ends");
  },
});

const outcome = (promise) =>
  promise.then(
    () => "ok",
    ({ code, message }) => `${code} ${message}`,
  );

Object.assign(globalThis, { registry, feed, failures, steps, outcome, invalidate });

// As a worker, it tells its page how the election goes.
if (!globalThis.document) {
  registry.start().then(async () => {
    postMessage(feed.state);
    postMessage(await outcome(feed.get()));
  });
}
