/**
 * Version 0.1.0 knows no engine: it keeps its records, in layout 1, on `globalThis`. Such a copy may
 * be used before or after this one. This is the only file that knows that layout.
 */
import type { Engine } from "./contract/engine.js";
import { SingletonError } from "./contract/errors.js";
import type { Slot } from "./contract/policies.js";
import type { ShutdownOptions } from "./contract/types.js";
import { emit } from "./core/state/events.js";
import { realm } from "./core/state/realm.js";
import { aggregate } from "./support/describe.js";

interface Table {
  get(key: never): unknown;
  has(key: never): boolean;
}

interface Life {
  readonly cell: { readonly slot: Slot; readonly life?: Life };
  readonly definition: { readonly lifetime: { longevity: number; survivesShutdown?: boolean } };
  readonly stage: { readonly order?: number };
}

interface Layout1 {
  readonly layout: number;
  readonly registry: { readonly lives: Life[]; closed: boolean };
  readonly cells: Table;
  readonly classes: Table;
  unhookSignals?: (() => void) | undefined;
}

const key = /* @__PURE__ */ Symbol.for("policy-singleton");
const host = globalThis as { [key]?: Layout1 };

/** Where in `Engine.shared` the function is that removes the listeners of `shutdownOnSignals()`. */
export const signalsKey = "signals";

function conflict(name: string, detail: string): SingletonError {
  const remedy = "policy-singleton 0.1.0, which is loaded too. Install one version.";
  return new SingletonError("CONFIGURATION", name, `${detail} ${remedy}`);
}

/** Each version looks a name or a class up before it defines it. */
function refuseDoubles(table: Table, other: Table): void {
  const { get } = table;
  table.get = (entry: never) => {
    if (!other.has(entry)) return get.call(table, entry);
    throw conflict((entry as () => void).name ?? String(entry), "cannot be shared with");
  };
}

/** Its handles dispose their dependents first, so this order is that of its own `shutdown()`. */
async function shutDownOld(
  { registry }: Layout1,
  { timeoutMs, deadlineMs = Infinity }: ShutdownOptions,
  startedAt: number,
) {
  const errors: unknown[] = [];
  const rank = ({ definition }: Life) => definition.lifetime.longevity;
  const age = ({ stage }: Life) => stage.order ?? Number.MAX_VALUE;
  // Again for those that a disposer has revived, as often as its own shutdown would.
  for (let round = 0; round < 100; round++) {
    const lives = registry.lives.filter(({ definition }) => !definition.lifetime.survivesShutdown);
    for (const life of lives.sort((a, b) => rank(a) - rank(b) || age(b) - age(a))) {
      if (life.cell.life !== life) continue;
      const leftMs = Math.max(0, startedAt + deadlineMs - performance.now());
      await life.cell.slot
        .destroy({ timeoutMs: Math.min(timeoutMs ?? 5000, leftMs) })
        .catch((error) => errors.push(...(error.errors ?? [])));
    }
  }
  registry.closed = true;
  return errors;
}

function adopt(engine: Engine, old: Layout1): void {
  refuseDoubles(old.cells, realm.cells);
  refuseDoubles(realm.cells, old.cells);
  refuseDoubles(old.classes, engine.classes);
  refuseDoubles(engine.classes, old.classes);

  let { unhookSignals } = old;
  Object.defineProperty(old, "unhookSignals", {
    get: () => unhookSignals,
    set(unhook) {
      unhookSignals = unhook;
      if (engine.shared.has(signalsKey)) unhook?.();
    },
  });

  // A moment later, so that an observer that is added at start-up hears of it.
  Promise.resolve().then(() => {
    const error = conflict("default registry", "shares no dependencies with");
    if (!realm.registry.listeners.size) console.error(error);
    emit(realm.registry, {
      type: "failed",
      singleton: error.singleton,
      during: "policy",
      error,
      durationMs: 0,
    });
  });
}

/** Keeps that version and `engine` from harming each other, whenever it is first used. */
export function meetFirstRelease(engine: Engine, label: string): void {
  let old = host[key];
  if (old && old.layout !== 1) {
    const detail = `meets an incompatible copy of policy-singleton (layout version ${old.layout}). Install a single version of it.`;
    throw new SingletonError("CONFIGURATION", label, detail);
  }
  if (old) adopt(engine, old);
  Reflect.defineProperty(globalThis, key, {
    configurable: true,
    enumerable: false,
    get: () => old,
    // Each of its copies assigns the one state when it is first used.
    set(state: Layout1) {
      if (state && !old) adopt(engine, state);
      old = state;
    },
  });
}

/** Call before listening for signals: its handler would end the process when its own part is done. */
export function takeOverSignals(): void {
  host[key]?.unhookSignals?.();
}

/** Shuts the default registry down, and then that of version 0.1.0 if it is there. */
export function shutDownDefault(engine: Engine, options?: ShutdownOptions): Promise<void> {
  const old = host[key];
  const startedAt = performance.now();
  const own = engine.shutdown(engine.registry, options);
  if (!old) return own;
  // Any error but an aggregate says that the options were refused, with nothing changed.
  const failures = own.then(
    () => [],
    (error) => error.errors ?? Promise.reject(error),
  );
  return failures.then(async (errors) => {
    const all = [...errors, ...(await shutDownOld(old, options ?? {}, startedAt))];
    if (all.length) throw aggregate("Shutdown failed:", all);
  });
}
