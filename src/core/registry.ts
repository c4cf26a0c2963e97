import { asyncDisposeSymbol } from "../platform/host.js";
import { invalidOption } from "../support/checks.js";
import type { Inspection, Registry, SingletonEvent, TeardownOptions } from "./contract/types.js";
import { inspectRegistry } from "./inspect.js";
import type { RegistryState } from "./layout.js";
import { internal, joinRealm, newRegistryState } from "./realm.js";
import { shutDown } from "./shutdown.js";
import { startRegistry } from "./start.js";

function addListener({ listeners }: RegistryState, listener: (event: SingletonEvent) => unknown) {
  if (typeof listener !== "function") {
    throw invalidOption("observe()", "its argument", "a function", listener);
  }
  // A wrapper of its own, so that each call of observe() is undone separately.
  const entry = (event: SingletonEvent) => listener(event);
  listeners.add(entry);
  return () => {
    listeners.delete(entry);
  };
}

/** Makes a registry that starts and shuts down apart from the default one. */
export function createRegistry(): Registry {
  const state = newRegistryState(++joinRealm("createRegistry()").counter);
  const registry: Omit<Registry, typeof Symbol.asyncDispose> & Record<symbol, unknown> = {
    start: () => startRegistry(state),
    shutdown: (options) => shutDown(state, options),
    inspect: () => inspectRegistry(state),
    observe: (listener) => addListener(state, listener),
  };
  registry[internal] = state;
  // Through a constant, for the reason given in handle.ts.
  const dispose = () => shutDown(state);
  registry[asyncDisposeSymbol()] = dispose;
  return registry as unknown as Registry;
}

/**
 * Creates the default registry's eager singletons, independent ones concurrently. If some fail, it
 * lets the others settle and rejects with an `AggregateError`.
 */
export async function start(): Promise<void> {
  return startRegistry(joinRealm().registry);
}

/**
 * Disposes the default registry's instances, one at a time, dependents first. It always ends; if
 * anything failed or timed out, it then rejects with an `AggregateError`.
 */
export function shutdown(options?: TeardownOptions): Promise<void> {
  return shutDown(joinRealm().registry, options);
}

/** Describes the default registry's singletons and their shutdown order, as plain data. */
export function inspect(): Inspection {
  return inspectRegistry(joinRealm().registry);
}

/**
 * Reports the default registry's creations, disposals and failures to `listener`, until the
 * returned function is called. What the listener throws goes to stderr and breaks nothing.
 */
export function observe(listener: (event: SingletonEvent) => unknown): () => void {
  return addListener(joinRealm().registry, listener);
}
