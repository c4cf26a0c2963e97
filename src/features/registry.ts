import { type Engine, engineKey, type RegistryToken } from "../contract/engine.js";
import type {
  Inspection,
  Registry,
  ShutdownOptions,
  SingletonEvent,
  StartOptions,
} from "../contract/types.js";
import { useEngine } from "../engine.js";
import { shutDownDefault } from "../first-release.js";
import { asyncDisposeSymbol } from "../platform/host.js";
import { inOwnRequest } from "../platform/own-request.js";
import { invalidOption } from "../support/checks.js";
import { inspectRegistry } from "./inspect.js";
import { startRegistry } from "./start.js";

type Listener = (event: SingletonEvent) => unknown;

function addListener(engine: Engine, registry: RegistryToken, listener: Listener): () => void {
  if (typeof listener !== "function") {
    throw invalidOption("observe()", "its argument", "a function", listener);
  }
  // A wrapper of its own, so that each call of observe() is undone separately.
  return engine.observe(registry, (event) => listener(event));
}

/** Makes a registry that starts and shuts down apart from the default one. */
export function createRegistry(): Registry {
  const engine = useEngine("createRegistry()");
  const token = engine.newRegistry();
  const registry: Omit<Registry, typeof Symbol.asyncDispose> & Record<symbol, unknown> = {
    start() {
      // biome-ignore lint/complexity/noArguments: as in `start()` below.
      return startRegistry(engine, token, arguments[0]);
    },
    shutdown: (options) => inOwnRequest(engine.shutdown(token, options)),
    inspect: () => inspectRegistry(engine, token),
    observe: (listener) => addListener(engine, token, listener),
  };
  registry[engineKey] = token;
  // Through a constant, for the reason given in handle.ts.
  const dispose = () => inOwnRequest(engine.shutdown(token));
  registry[asyncDisposeSymbol()] = dispose;
  return registry as unknown as Registry;
}

/** As `start()`. With `bail`, it begins no further creation after the first failure. */
export function start(options: StartOptions): Promise<void>;
/**
 * Creates the default registry's eager singletons, independent ones concurrently. If some fail, it
 * lets the others settle and rejects with an `AggregateError`.
 */
export function start(): Promise<void>;
export async function start(): Promise<void> {
  const engine = useEngine("start()");
  // biome-ignore lint/complexity/noArguments: test runners judge a hook by its parameters.
  return startRegistry(engine, engine.registry, arguments[0]);
}

/**
 * Disposes the default registry's instances, dependents first. It always ends; if anything failed or
 * timed out, it then rejects with an `AggregateError`.
 */
export function shutdown(options?: ShutdownOptions): Promise<void> {
  return inOwnRequest(shutDownDefault(useEngine("shutdown()"), options));
}

/**
 * A signal that aborts when the registry (default: the default one) is asked to shut down: for
 * readiness probes and long loops. After `resetAll()` there is a new one.
 */
export function shutdownSignal(registry?: Registry): AbortSignal {
  const label = "shutdownSignal()";
  const engine = useEngine(label);
  return engine.shutdownController(engine.registryOf(registry, label)).signal;
}

/** Describes the default registry's singletons and their shutdown order, as plain data. */
export function inspect(): Inspection {
  const engine = useEngine("inspect()");
  return inspectRegistry(engine, engine.registry);
}

/**
 * Reports the default registry's creations, disposals and failures to `listener`, until the
 * returned function is called. What the listener throws goes to stderr and breaks nothing.
 */
export function observe(listener: (event: SingletonEvent) => unknown): () => void {
  const engine = useEngine("observe()");
  return addListener(engine, engine.registry, listener);
}
