/** The core, as the engine that all copies of the library in a realm call. */

import type { Engine, RegistryToken } from "../../contract/engine.js";
import { version } from "../../version.js";
import { define } from "../definition/define.js";
import { type Defaults, readOption, registryStateOf, toDefinition } from "../definition/options.js";
import { readDeclared, walkDeclared } from "../graph/cycles.js";
import { cellBehind, cellOf, updateMembership } from "../state/cell.js";
import { reportOwnCall } from "../state/events.js";
import { failedIn } from "../state/failures.js";
import { runIn } from "../state/frames.js";
import { deadReferences } from "../state/messages.js";
import { newRegistryState, realm } from "../state/realm.js";
import type { Definition, RegistryState } from "../state/records.js";
import { setExitTeardown, watchExit } from "../teardown/exit.js";
import { shutDown, shutdownController } from "../teardown/shutdown.js";
import { resetDependents, resetRegistry, setFakes } from "./fakes.js";
import { look, members, slotsOf } from "./sighting.js";

const stateOf = (registry: RegistryToken) => registry as RegistryState;

export function createEngine(defaults: Defaults, level: number): Engine {
  realm.registry.onDisposable = watchExit;
  return {
    version,
    level,
    registry: realm.registry,
    classes: new WeakMap(),
    shared: new Map(),

    resolve: (options, caller) => toDefinition(options, defaults, caller),
    checkCategory(options, caller) {
      for (const [option, value] of Object.entries(options)) {
        readOption("category()", option, value, defaults, caller);
      }
    },
    define: (settings, slot) => define(settings as Definition, defaults, slot && cellBehind(slot)),
    slotOf: (handle, singleton, option) => cellOf(handle, singleton, option).slot,
    forget(slot) {
      const cell = cellBehind(slot);
      cell.eager = false;
      updateMembership(cell);
    },
    report(slot, error) {
      reportOwnCall(cellBehind(slot), error);
      return deadReferences.has(error as Error);
    },

    members: (registry) => members(stateOf(registry)),
    look: (slot) => look(cellBehind(slot)),
    declarations: (roots) =>
      Array.from(walkDeclared(roots.map(cellBehind)), ([{ slot }, needs]) => [
        slot,
        slotsOf(needs),
      ]),
    declared: (slot) => slotsOf(readDeclared(cellBehind(slot))),

    newRegistry: () => newRegistryState(++realm.counter),
    registryOf: registryStateOf,
    observe(registry, listener) {
      const { listeners } = stateOf(registry);
      listeners.add(listener);
      return () => {
        listeners.delete(listener);
      };
    },
    start(registry, fresh) {
      const state = stateOf(registry);
      fresh.stopped = state.runs.size > 0;
      if (fresh.stopped || state.closed) return fresh;
      state.startup ??= fresh;
      return state.startup;
    },
    shutdown: (registry, options) => shutDown(stateOf(registry), options),
    shutdownController: (registry) => shutdownController(stateOf(registry)),
    disposeAtExit: setExitTeardown,

    setFakes: (slot, fakes) => setFakes(cellBehind(slot), fakes),
    resetDependents: (slot, done) => resetDependents(cellBehind(slot), done),
    resetAll: (registry, timer) => resetRegistry(stateOf(registry), timer),

    watchers: realm.watchers,
    untracked: (code) => runIn(null, () => code()),
    failed: (registry) => slotsOf(failedIn(stateOf(registry))),
  };
}
