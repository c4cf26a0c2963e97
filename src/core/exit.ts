/** The default registry's teardown at the end of the process. */
import { failExitCode, hookExit } from "../platform/exit-hooks.js";
import { liveCells } from "./cell.js";
import type { Life } from "./layout.js";
import { realm } from "./realm.js";
import { isMortal, teardownRegistry } from "./shutdown.js";

/** A `beforeExit` listener that revives a phoenix each time must not keep the process for ever. */
const mostDrainedShutdowns = 5;

/** An instance with nothing to dispose is left, so that the user's exit listeners can read it. */
function takes(life: Life): boolean {
  return isMortal(life) && (life.stage.phase !== "live" || life.closing || !!life.stage.dispose);
}

function print(errors: unknown[]): void {
  for (const error of errors) console.error(error);
}

/** Installs the exit hooks, once per realm. */
export function watchExit(): void {
  if (realm.unhookExit || realm.exitDisabled) return;
  const { registry } = realm;
  let drainedShutdowns = 0;
  let exiting = false;
  const hasWork = () => liveCells(registry, takes).length > 0;
  const shutDown = (exit: "drained" | "now") => {
    exiting = exit === "now";
    if (realm.exitDisabled || !hasWork()) return;
    // A shutdown() that is under way will never get to reject.
    if (exiting) for (const run of registry.runs) print(run.errors?.splice(0) ?? []);
    teardownRegistry(registry, { takes, exit }, (errors) => {
      registry.closed = true;
      print(errors);
      // Also a teardown begun at a drained loop can be ended by a process.exit(), whose code stands.
      if (errors.length && !exiting) failExitCode();
    });
  };
  realm.unhookExit = hookExit({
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
  realm.exitDisabled = !enabled;
  if (!enabled) {
    realm.unhookExit?.();
    realm.unhookExit = undefined;
  } else if (liveCells(realm.registry, takes).length) {
    watchExit();
  }
}
