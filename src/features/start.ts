/** Creates the eager singletons, and creates them again when they are replaced. */

import type { Engine, RegistryToken, Startup } from "../contract/engine.js";
import { SingletonError } from "../contract/errors.js";
import type { Slot } from "../contract/policies.js";
import { probe } from "../platform/probe.js";
import { invalidOption } from "../support/checks.js";
import { aggregate, describeError } from "../support/describe.js";
import { newStartup } from "./rebuild.js";

/** As a callback, `start` is given whatever a hook or a promise passes on, and that is no mistake. */
function readBail(options: unknown): boolean {
  const bail = probe(options, "bail");
  const isMeant = bail !== undefined && Object.keys(options as object).length === 1;
  if (isMeant && typeof bail !== "boolean") {
    throw invalidOption("start()", "bail", "true or false", bail);
  }
  return bail === true;
}

/** Creates the eager singletons: each as soon as the eager ones that it declares have settled. */
export async function startRegistry(
  engine: Engine,
  registry: RegistryToken,
  options: unknown,
): Promise<void> {
  const bails = readBail(options);
  const declarations = engine.declarations(engine.members(registry));
  const startup: Startup = engine.start(registry, newStartup(engine));
  /** Each error once, with the first singleton that it came from. */
  const errors = new Map<unknown, Slot>();
  const failed = (slot: Slot, error: unknown) => errors.has(error) || errors.set(error, slot);
  /** For a singleton that is not ready yet, or that declares one that is not: when it will be. */
  const pending = new Map<Slot, Promise<unknown>>();

  const begin = (slot: Slot): Promise<unknown> | undefined => {
    const { settings, operations, eager, fakes } = engine.look(slot);
    if (settings.registry !== registry || !eager || fakes.length) return;
    if (bails && errors.size) return;
    try {
      // A resetAll() that has come between ends this start-up as a shutdown would.
      if (startup.stopped && (slot.state === "virgin" || slot.state === "destroyed")) {
        const detail =
          "was not started: its registry was shut down. Await start() before shutdown().";
        throw new SingletonError("SHUT_DOWN", slot.name, detail);
      }
      const result = operations.start();
      if (settings.threading.waits) {
        return Promise.resolve(result).then(
          () => {},
          (error) => failed(slot, error),
        );
      }
    } catch (error) {
      failed(slot, error);
    }
    return undefined;
  };

  for (const [slot, declared] of declarations) {
    const earlier = declared.flatMap((need) => pending.get(need) ?? []);
    const ready = earlier.length ? Promise.all(earlier).then(() => begin(slot)) : begin(slot);
    if (ready) pending.set(slot, ready);
  }
  await Promise.all(pending.values());
  if (!errors.size) return;
  const lines = [...errors].map(([error, slot]) => `"${slot.name}": ${describeError(error)}`);
  throw aggregate("Start-up failed:", [...errors.keys()], lines);
}
