/** The default registry's teardown at the end of the process. */

import type { SingletonError } from "../../contract/errors.js";
import { failExitCode, hookExit } from "../../platform/exit-hooks.js";
import { bornNodes, isBorn } from "../state/cell.js";
import { abort } from "../state/frames.js";
import { realm } from "../state/realm.js";
import type { Node } from "../state/records.js";
import { isClosing } from "../state/standing.js";
import { RegistryTeardown } from "./kinds/registry.js";
import { isMortal } from "./shutdown.js";

/** A `beforeExit` listener that revives a phoenix each time must not keep the process for ever. */
const mostDrainedShutdowns = 5;

let disabled = false;
/** Removes the exit hooks; present while they are installed. */
let unhook: (() => void) | undefined;

/** An instance with nothing to dispose is left, so that the user's exit listeners can read it. */
function takes(node: Node): boolean {
  const { stage, attempt } = node;
  const isInert = stage.phase === "live" && !stage.dispose && !attempt?.cleanups;
  return isMortal(node) && isBorn(node) && (!isInert || isClosing(node));
}

const hasWork = () => bornNodes(realm.registry).some(takes);

function print(errors: unknown[]): void {
  for (const error of errors) console.error(error);
}

/** Installs the exit hooks, once per realm. */
export function watchExit(): void {
  if (unhook || disabled) return;
  const { registry } = realm;
  let drainedShutdowns = 0;
  let exiting = false;
  const shutDown = (exit: "drained" | "now") => {
    exiting = exit === "now";
    if (disabled || !hasWork()) return;
    // A shutdown() that is under way will never get to reject.
    if (exiting) for (const run of registry.runs) print(run.errors?.splice(0) ?? []);
    abort(registry.controller);
    const errors: SingletonError[] = [];
    const done = () => {
      registry.closed = true;
      print(errors);
      // Also a teardown begun at a drained loop can be ended by a process.exit(), whose code stands.
      if (errors.length && !exiting) failExitCode();
    };
    const teardown = new RegistryTeardown(registry, { reason: "shutdown", takes, errors, done });
    // At a drained loop nothing can release a lease; after `process.exit()` nothing can finish.
    teardown.awaitsLeases = false;
    if (exiting) teardown.waits.hurry("the process is exiting. Await shutdown() first");
    teardown.run();
  };
  unhook = hookExit({
    hasWork: () => drainedShutdowns < mostDrainedShutdowns && hasWork(),
    onDrained() {
      drainedShutdowns++;
      shutDown("drained");
    },
    onExit: () => shutDown("now"),
  });
}

/** Switches the teardown at exit on or off. */
export function setExitTeardown(enabled: boolean): void {
  disabled = !enabled;
  if (disabled) {
    unhook?.();
    unhook = undefined;
  } else if (hasWork()) {
    watchExit();
  }
}
