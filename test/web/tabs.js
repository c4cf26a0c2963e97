// Tabs and their Web Lock, in one process.
import { onTestFinished, vi } from "vitest";
import { createRegistry, creation, singleton } from "../../src/index.js";
import { tabLeader } from "../../src/web.js";

export function useLocks(locks) {
  vi.stubGlobal("navigator", { locks });
  onTestFinished(() => vi.unstubAllGlobals());
}

/** One Web Lock. `line[0]` holds it. */
export function useOneLock() {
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

export function openTab(options) {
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
