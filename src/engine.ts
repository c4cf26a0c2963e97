/** Finds the engine that the realm's copies of the library share, or is the first to publish one. */
import { type Engine, engineKey, type Settings } from "./contract/engine.js";
import { SingletonError } from "./contract/errors.js";
import { createEngine } from "./core/registry/engine.js";
import { meetFirstRelease } from "./first-release.js";
import { defaults } from "./policies/defaults.js";
import { version } from "./version.js";

/** This copy's `Engine.level`. A call that needs a later addition passes that one to `useEngine`. */
const level = 2;

let found: Engine | undefined;

function join(label: string): Engine {
  const published = (globalThis as { [engineKey]?: Engine })[engineKey];
  if (published) return published;
  const engine = createEngine(defaults, level);
  meetFirstRelease(engine, label);
  // Where `globalThis` takes no new member, each copy is left with an engine of its own.
  // Sealed, or Jest would delete its members when the test file ends, and timers may outlive that.
  Reflect.set(globalThis, engineKey, Object.seal(engine));
  return engine;
}

/** The engine, for the singleton or the call that `label` names. */
export function useEngine(label = "unnamed", needed = 1): Engine {
  found ??= join(label);
  if (found.level >= needed) return found;
  const detail = `needs policy-singleton ${version}, but version ${found.version} was loaded first. Install one version.`;
  throw new SingletonError("CONFIGURATION", label, detail);
}

/** Checks the options of a definition. An engine of level 1 would pass over what it does not know. */
export function resolve(engine: Engine, options: unknown): Settings {
  const settings = engine.resolve(options, version);
  const { name, creation, lifetime } = settings;
  if (creation.keepsArguments === false || lifetime.countsDeclared === false) useEngine(name, 2);
  return settings;
}
