/** The default registry's teardown at the end of the process. */
import { failExitCode, hookExit } from "../../platform/exit-hooks.js";
import { bornNodes } from "../state/cell.js";
import { abort } from "../state/frames.js";
import { realm } from "../state/realm.js";
import type { Node } from "../state/records.js";
import { isMortal, teardownRegistry } from "./shutdown.js";

/** A `beforeExit` listener that revives a phoenix each time must not keep the process for ever. */
const mostDrainedShutdowns = 5;

let disabled = false;
/** Removes the exit hooks; present while they are installed. */
let unhook: (() => void) | undefined;

/** An instance with nothing to dispose is left, so that the user's exit listeners can read it. */
function takes(node: Node): boolean {
  const { stage, closing, attempt } = node;
  const inert = stage.phase === "live" && !closing && !stage.dispose && !attempt?.cleanups;
  return isMortal(node) && stage.phase !== "unborn" && !inert;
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
    teardownRegistry(registry, { takes, exit }, (errors) => {
      registry.closed = true;
      print(errors);
      // Also a teardown begun at a drained loop can be ended by a process.exit(), whose code stands.
      if (errors.length && !exiting) failExitCode();
    });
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
