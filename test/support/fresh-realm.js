import { EventEmitter } from "node:events";
import { onTestFinished, vi } from "vitest";

/** The key of the engine on `globalThis`, and of the internals of a handle. */
export const realmKey = Symbol.for("policy-singleton.engine");

/** Where version 0.1.0 keeps its state. */
export const firstReleaseKey = Symbol.for("policy-singleton");

/** Loads another copy of the library. It joins whatever realm it finds at its first use. */
export async function loadCopy() {
  vi.resetModules();
  return {
    ...(await import("../../src/index.js")),
    ...(await import("../../src/testing.js")),
    ...(await import("../../src/node.js")),
  };
}

/** Loads a copy of the library into a realm that no other copy has used, for this test. */
export function freshRealm() {
  const earlier = globalThis[realmKey];
  delete globalThis[realmKey];
  delete globalThis[firstReleaseKey];
  onTestFinished(() => {
    globalThis[realmKey]?.disposeAtExit?.(false);
    delete globalThis[firstReleaseKey];
    globalThis[realmKey] = earlier;
  });
  return loadCopy();
}

/**
 * Puts a stand-in in the place of `process` for this test; load the library first.
 * Emit `beforeExit` and `exit` on the result; `resources` is what keeps its loop alive.
 */
export function mockProcess() {
  const { env, cwd, versions, nextTick, getBuiltinModule } = process;
  const host = Object.assign(new EventEmitter(), {
    env,
    cwd,
    versions,
    nextTick,
    getBuiltinModule,
  });
  host.resources = [];
  host.getActiveResourcesInfo = () => host.resources;
  vi.stubGlobal("process", host);
  onTestFinished(() => vi.unstubAllGlobals());
  return host;
}
