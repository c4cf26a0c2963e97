// The paths that are hard to time in a browser. compat/browser runs the policy in Chromium.
import { expect, it, onTestFinished, vi } from "vitest";
import {
  createRegistry,
  creation,
  invalidate,
  refresh,
  replacement,
  singleton,
} from "../../src/index.js";
import { tabLeader } from "../../src/web.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { expectError, rejection, thrown } from "../support/errors.js";

function useLocks(locks) {
  vi.stubGlobal("navigator", { locks });
  onTestFinished(() => vi.unstubAllGlobals());
}

/** One Web Lock. `line[0]` holds it. */
function useOneLock() {
  const line = [];
  function leave(request) {
    const index = line.indexOf(request);
    if (index >= 0) line.splice(index, 1);
    if (index === 0) line[0]?.grant();
  }
  const request = (name, { signal }, granted) =>
    new Promise((resolve, reject) => {
      const entry = { name, reject };
      entry.grant = async () => {
        await undefined;
        resolve(await granted());
        leave(entry);
      };
      signal.addEventListener("abort", () => {
        if (line.indexOf(entry) <= 0) return;
        leave(entry);
        reject(signal.reason);
      });
      if (line.push(entry) === 1) entry.grant();
    });
  function steal() {
    line[0].reject(new DOMException("Stolen", "AbortError"));
    leave(line[0]);
  }
  useLocks({ request, query: async () => ({}) });
  return { line, steal };
}

function openTab(options) {
  const registry = createRegistry();
  const failures = [];
  registry.observe(({ type, error }) => type === "failed" && failures.push(error.code ?? error));
  let made = 0;
  const feed = singleton({
    name: "feed",
    registry,
    threading: tabLeader,
    creation: creation.eager,
    create: () => ++made,
    ...options,
  });
  return { registry, feed, failures };
}

it("needs a name, which gives the lock the name that all versions share", async () => {
  const { line } = useOneLock();
  expect(thrown(() => openTab({ name: undefined })).code).toBe("CONFIGURATION");
  await openTab().feed.get();
  expect(line.map(({ name }) => name)).toEqual(["policy-singleton:feed"]);
});

it("can be defined without Web Locks, and says at its use that they are missing", async () => {
  useLocks(undefined);
  expectError(await rejection(openTab().feed.get()), "CONFIGURATION", "feed", "Web Locks", "HTTPS");
});

it("passes on why the browser refused the lock", async () => {
  const refuse = () => Promise.reject(new DOMException("Access is denied.", "SecurityError"));
  useLocks({ request: refuse, query: refuse });
  const error = await rejection(openTab().feed.get());
  expectError(error, "CONFIGURATION", "feed", "Access is denied. Use");
  expect(error.cause.name).toBe("SecurityError");
});

it("hands over after a disposer that throws", async () => {
  useOneLock();
  const [a, b] = [openTab({ dispose: () => Promise.reject("failed") }), openTab()];
  await a.feed.get();
  await b.registry.start();
  await rejection(a.feed.destroy());
  expect(await b.feed.get()).toBe(1);
});

it("keeps the lock until a disposer that ran out of time has ended", async () => {
  useOneLock();
  const end = deferred();
  const [a, b] = [openTab({ dispose: () => end.promise }), openTab()];
  await a.feed.get();
  const next = track(b.feed.get());
  await rejection(a.feed.destroy({ timeoutMs: 0 }));
  await settle();
  expect(next.status).toBe("pending");
  end.resolve();
  await settle();
  expect(next.value).toBe(1);
});

it("creates nothing with a lock that is granted just as it leaves", async () => {
  const { line } = useOneLock();
  const create = vi.fn();
  const { feed, registry, failures } = openTab({ create });
  const caller = track(feed.get());
  await registry.shutdown();
  await settle();
  expect([caller.error.code, line, failures]).toEqual(["SHUT_DOWN", [], []]);
  expect(create).not.toHaveBeenCalled();
});

it("pauses longer after each failed create, and shutdown ends the pause", async () => {
  const advance = fakeTime();
  const { line } = useOneLock();
  const create = vi.fn(() => Promise.reject("broken"));
  const { registry } = openTab({ create });
  await registry.start();
  const tries = [];
  for (const ms of [99, 1, 199, 1, 400]) {
    await advance(ms);
    tries.push(create.mock.calls.length);
  }
  expect(tries).toEqual([1, 2, 2, 3, 4]);
  await registry.shutdown();
  await advance(60_000);
  expect([create.mock.calls.length, line]).toEqual([4, []]);
});

it("gives nobody an instance whose lock was stolen while it was being created", async () => {
  const { steal } = useOneLock();
  const first = deferred();
  const create = vi.fn(() => "second").mockReturnValueOnce(first.promise);
  const dispose = vi.fn();
  const { feed } = openTab({ create, dispose });
  const caller = feed.get();
  await settle();
  steal();
  await settle();
  first.resolve("first");
  expect([await caller, dispose.mock.calls]).toEqual(["second", [["first"]]]);
});

it("stays destroyed if its lock is stolen during its disposer", async () => {
  const { steal, line } = useOneLock();
  const end = deferred();
  const { feed, registry, failures } = openTab({ dispose: () => end.promise });
  await registry.start();
  await feed.get();
  const destroyed = feed.destroy();
  await settle();
  steal();
  await settle();
  end.resolve();
  await destroyed;
  await settle();
  expect([feed.state, line, failures]).toEqual(["destroyed", [], ["UNREACHABLE"]]);
});

it.each([invalidate, refresh])("goes to the end of the line after %o", async (replace) => {
  const { line } = useOneLock();
  const [a, b] = [openTab(), openTab()];
  await a.registry.start();
  await a.feed.get();
  await b.registry.start();
  const replaced = replace(a.feed);
  await b.feed.get();
  await settle();
  expect([a.feed.state, line.length]).toEqual(["creating", 2]);
  await b.registry.shutdown();
  await replaced;
  expect([await a.feed.get(), a.failures]).toEqual([2, []]);
});

it("leaves the election as soon as shutdown begins, while a dependent still waits for it", async () => {
  const { line } = useOneLock();
  await openTab().feed.get();
  const { feed, registry, failures } = openTab();
  const end = deferred();
  singleton({ registry, dependsOn: [feed], create: () => 1, dispose: () => end.promise }).get();
  const caller = track(feed.get());
  await registry.start();
  const done = registry.shutdown();
  await settle();
  expect([caller.error?.code, line.length]).toEqual(["SHUT_DOWN", 1]);
  end.resolve();
  await done;
  expect(failures).toEqual([]);
});

it("refuses replacement.overlapping", () => {
  const error = thrown(() => openTab({ replacement: replacement.overlapping }));
  expectError(error, "CONFIGURATION", "feed", "replacement.sequential");
});
