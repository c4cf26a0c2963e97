import { SingletonError } from "./contract/errors.js";
import type { Realm, RegistryState } from "./layout.js";

/** The version of the shapes in layout.ts. */
const layoutVersion = 1;

/** The key of the realm on `globalThis`, of a handle's cell, and of a registry's state. */
export const internal: unique symbol = /* @__PURE__ */ Symbol.for("policy-singleton");

/** This realm's shared state. Set by `joinRealm()`, which every way into the library calls. */
export let realm: Realm;

/** Finds the state that other copies of the library use, or is the first to make it. */
export function joinRealm(singleton = "default registry"): Realm {
  if (realm) return realm;
  const host = globalThis as { [internal]?: Realm };
  const found = host[internal] ?? {
    layout: layoutVersion,
    registry: newRegistryState(1),
    cells: new Map(),
    classes: new WeakMap(),
    warmed: new Set(),
    counter: 1,
    watched: 0,
    followed: 0,
    depth: 0,
    frame: undefined,
    context: undefined,
  };
  if (found.layout !== layoutVersion) {
    throw new SingletonError(
      "CONFIGURATION",
      singleton,
      `meets an incompatible copy of policy-singleton (layout version ${found.layout}, here ${layoutVersion}). Install a single version of it.`,
    );
  }
  realm = host[internal] = found;
  return found;
}

export function newRegistryState(epoch: number): RegistryState {
  return {
    lives: [],
    cells: new Set(),
    listeners: new Set(),
    runs: new Set(),
    epoch,
    closed: false,
  };
}

/** The internals behind a handle or a registry; `undefined` for any other value. */
export function internalsOf(value: unknown): object | undefined {
  return (value as { [internal]?: object } | undefined)?.[internal];
}
