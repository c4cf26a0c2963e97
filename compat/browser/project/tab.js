// One tab of an app that wants a single connection. `record` is the test's, and is awaited.
import { createRegistry, creation, singleton } from "policy-singleton";
import { tabLeader } from "policy-singleton/web";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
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
    await globalThis.record("create");
    return {};
  },
  async dispose() {
    await globalThis.record("dispose begins");
    await sleep(200);
    await globalThis.record("dispose ends");
  },
});

const outcome = (promise) =>
  promise.then(
    () => "ok",
    ({ code, message }) => `${code} ${message}`,
  );

Object.assign(globalThis, { registry, feed, failures, outcome });
