import { describe, expect, it, test, vi } from "vitest";
import { deferred, forever, settle } from "../support/async.js";
import { captureStderr, thrown } from "../support/errors.js";
import { freshRealm, mockProcess } from "../support/fresh-realm.js";

async function setUp() {
  const library = await freshRealm();
  const host = mockProcess();
  const stderr = captureStderr();
  const disposed = [];

  /** Creates a singleton in the default registry, with a disposer that records its start. */
  function live(name, { onDispose, ...options } = {}) {
    const dispose = () => {
      disposed.push(name);
      return onDispose?.();
    };
    const handle = library.singleton({ name, create: () => name, dispose, ...options });
    handle.get();
    return handle;
  }

  async function drain() {
    host.emit("beforeExit");
    for (let turn = 0; turn < 3; turn++) await settle();
  }

  return {
    ...library,
    host,
    live,
    drain,
    disposed,
    hooks: () => host.eventNames().flatMap((event) => host.listeners(event).map(() => event)),
    complaints: () => stderr.mock.calls.map(([error]) => `${error.code} ${error.singleton}`),
    stderr,
  };
}

const fail = () => {
  throw new Error("stuck");
};

describe("the hooks", () => {
  it("are installed once, when the default registry first holds something to dispose", async () => {
    const { singleton, createRegistry, lifetime, live, hooks } = await setUp();
    singleton({ create: () => 1, dispose() {} });
    live("plain", { dispose: undefined });
    live("leaky", { lifetime: lifetime.leaky });
    live("foreign", { registry: createRegistry() });
    expect(hooks()).toEqual([]);
    live("a");
    live("b");
    expect(hooks()).toEqual(["beforeExit", "exit"]);
  });

  it("follow disposeAtExit()", async () => {
    const { disposeAtExit, live, hooks, host, disposed } = await setUp();
    disposeAtExit(true);
    expect(hooks()).toEqual([]);
    disposeAtExit(false);
    live("db");
    expect(hooks()).toEqual([]);
    disposeAtExit(true);
    disposeAtExit(false);
    expect(hooks()).toEqual([]);
    disposeAtExit(true);
    host.emit("exit");
    expect(disposed).toEqual(["db"]);
  });

  it("do nothing if another beforeExit listener switches them off", async () => {
    const { disposeAtExit, live, host, drain, disposed } = await setUp();
    host.on("beforeExit", () => disposeAtExit(false));
    live("db");
    await drain();
    expect(disposed).toEqual([]);
  });

  it("leave the registry open when nothing is left to dispose", async () => {
    const { live, host, drain } = await setUp();
    await live("db").destroy();
    await drain();
    host.emit("exit");
    expect(live("late").state).toBe("active");
  });
});

describe("at a drained loop", () => {
  it("disposers run in order and are awaited, and leases are not", async () => {
    const { live, host, drain, disposed, complaints } = await setUp();
    const gate = deferred();
    live("config").acquire();
    live("db", { onDispose: () => gate.promise });
    await drain();
    expect(disposed).toEqual(["db"]);
    gate.resolve();
    await settle();
    expect([disposed, complaints(), host.exitCode]).toEqual([["db", "config"], [], undefined]);
    expect(thrown(() => live("late")).code).toBe("SHUT_DOWN");
  });

  it("nothing is disposed while another listener revives the loop", async () => {
    const { live, host, drain, disposed } = await setUp();
    host.once("beforeExit", () => host.resources.push("Timeout"));
    live("db");
    await drain();
    expect(disposed).toEqual([]);
    host.resources = [];
    await drain();
    expect(disposed).toEqual(["db"]);
  });

  it.each([
    [undefined, 1],
    [0, 1],
    [3, 3],
  ])("a failure goes to stderr, and turns exit code %s into %d", async (before, after) => {
    const { live, host, drain, complaints } = await setUp();
    host.exitCode = before;
    live("db", { onDispose: fail });
    await drain();
    expect([complaints(), host.exitCode]).toEqual([["DISPOSE_FAILED db"], after]);
  });

  it("a phoenix that a listener keeps reviving is shut down five times", async () => {
    const { live, host, drain, disposed, deadReference } = await setUp();
    host.on("beforeExit", live("logger", { deadReference: deadReference.phoenix }).get);
    for (let round = 0; round < 14; round++) await drain();
    expect(disposed).toHaveLength(5);
  });
});

describe("at process.exit()", () => {
  it("disposers run at once and in order, whatever is leased", async () => {
    const { live, host, disposed, complaints, lifetime } = await setUp();
    const logger = live("logger", { lifetime: lifetime.longevity(-1) });
    live("leaky", { lifetime: lifetime.leaky });
    live("db", { dependsOn: [logger] }).acquire();
    host.emit("exit");
    expect([disposed, complaints()]).toEqual([["db", "logger"], []]);
  });

  it("what fails or cannot finish is named on stderr, and the exit code stays", async () => {
    const { live, host, disposed, complaints, stderr, threading } = await setUp();
    live("broken", { onDispose: fail });
    live("slow", { onDispose: forever });
    live("unfinished", { threading: threading.async, create: forever });
    host.emit("exit");
    expect(complaints()).toEqual(["TIMEOUT unfinished", "TIMEOUT slow", "DISPOSE_FAILED broken"]);
    expect(stderr.mock.calls[1][0].message).toContain("its disposer: the process is exiting");
    expect([disposed, host.exitCode]).toEqual([["slow", "broken"], undefined]);
  });

  it("an instance with nothing to dispose stays readable", async () => {
    const { live, host } = await setUp();
    const config = live("config", { dispose: undefined });
    live("db", { dependsOn: [config] });
    host.emit("exit");
    expect(config.get()).toBe("config");
  });

  it("a shutdown() that waits for a lease is finished", async () => {
    const { live, host, disposed, shutdown } = await setUp();
    const config = live("config");
    live("plain", { dispose: undefined, dependsOn: [config] }).acquire();
    const ended = shutdown();
    host.emit("exit");
    expect(disposed).toEqual(["config"]);
    await ended;
  });

  it("a disposer may call it, and those after it still run", async () => {
    const { live, host, disposed, shutdown } = await setUp();
    const atExit = vi.fn(() => [...disposed]);
    live("config");
    host.on("exit", atExit);
    live("db", { onDispose: () => host.emit("exit") });
    await shutdown().catch(() => {});
    expect(atExit).toHaveReturnedWith(["db", "config"]);
  });

  it("a failure at a drained loop that it interrupts does not change the code", async () => {
    const { live, host, drain } = await setUp();
    live("slow", { onDispose: forever });
    live("broken", { onDispose: fail });
    await drain();
    host.emit("exit");
    expect(host.exitCode).toBeUndefined();
  });
});

test("process.exit() prints the failures of a shutdown() that it cuts short", async () => {
  const { live, shutdown, host, complaints } = await setUp();
  live("slow", { onDispose: forever });
  live("broken", { onDispose: fail });
  shutdown().catch(() => {});
  expect(complaints()).toEqual([]);
  host.emit("exit");
  expect(complaints()).toEqual(["DISPOSE_FAILED broken", "TIMEOUT slow"]);
});
