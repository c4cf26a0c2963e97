// The order of events as a page leaves. Every tab in this file hears them, so each test ends its own.
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { settle, track } from "../support/async.js";
import { openTab, useOneLock } from "./tabs.js";

describe.each([
  ["pagehide", "pageshow"],
  ["freeze", "resume"],
])("between %s and %s", (leaves, returns) => {
  function usePage() {
    const page = new EventTarget();
    const fire = (type, details) => page.dispatchEvent(Object.assign(new Event(type), details));
    vi.stubGlobal("addEventListener", page.addEventListener.bind(page));
    onTestFinished(() => void fire(returns));
    return { ...useOneLock(), fire };
  }

  it("a leader has begun its disposer before it lets go, and reports nothing", async () => {
    const { line, fire } = usePage();
    const holders = [];
    const { feed, registry, failures } = openTab({ dispose: () => holders.push(line.length) });
    await registry.start();
    await feed.get();
    fire(leaves);
    expect(holders).toEqual([1]);
    await settle();
    expect(line).toEqual([]);
    fire(returns);
    await settle();
    expect([feed.peek(), failures]).toEqual([2, []]);
    await registry.shutdown();
  });

  it("a leader with an open lease lets go too, and aborts closing", async () => {
    const { line, fire } = usePage();
    const { feed, registry } = openTab({ create: ({ closing }) => ({ closing }) });
    const lease = await feed.acquire();
    fire(leaves);
    await settle();
    expect([lease.value.closing.aborted, line]).toEqual([true, []]);
    lease.release();
    await registry.shutdown();
  });

  it("a lock that was on its way is given back unused", async () => {
    const { line, fire } = usePage();
    const { feed, registry } = openTab();
    const caller = track(feed.get());
    expect(line.length).toBe(1);
    fire(leaves);
    await settle();
    expect([caller.status, line]).toEqual(["pending", []]);
    fire(returns);
    await settle();
    expect(caller.value).toBe(1);
    await registry.shutdown();
  });

  it("a first get() stays out of the line, and shutdown ends it for good", async () => {
    const { line, fire } = usePage();
    const { feed, registry } = openTab();
    fire(leaves);
    const caller = track(feed.get());
    await settle();
    expect(line).toEqual([]);
    await registry.shutdown();
    fire(returns);
    await settle();
    expect([caller.error.code, line]).toEqual(["SHUT_DOWN", []]);
  });

  if (leaves === "pagehide") {
    it("a page that goes for good keeps the instance for its last handlers", async () => {
      const { fire } = usePage();
      const { feed, registry } = openTab();
      await feed.get();
      fire(leaves, { persisted: false });
      expect(feed.peek()).toBe(1);
      await registry.shutdown();
    });
  }
});
