import { timeoutOf } from "../support/checks.js";
import { aggregate } from "../support/describe.js";
import { liveCells } from "./cell.js";
import type { SingletonError } from "./contract/errors.js";
import type { TeardownOptions } from "./contract/types.js";
import type { Cell, Life, RegistryState } from "./layout.js";
import { defaultTimeoutMs, type Plan, teardown } from "./teardown.js";

/** Whether shutdown disposes this life, or the next of this cell. */
export function isMortal({ definition }: Life | Cell): boolean {
  return !definition.lifetime.survivesShutdown;
}

/** What a shutdown works on: the mortal instances, and the holds on those yet to be created. */
export function shutdownPlan(registry: RegistryState): Pick<Plan, "takes" | "awaits" | "roots"> {
  const awaits = (cell: Cell) =>
    !cell.life && !!cell.leases?.size && cell.definition.registry === registry && isMortal(cell);
  const roots = [...liveCells(registry, isMortal), ...[...registry.cells].filter(awaits)];
  return { takes: isMortal, awaits, roots };
}

/** Disposes the lives of a registry that `takes` picks, and their dependents anywhere. */
export function teardownRegistry(
  registry: RegistryState,
  plan: Pick<Plan, "takes"> & Partial<Pick<Plan, "roots" | "awaits" | "timeoutMs" | "exit">>,
  done: (errors: SingletonError[]) => void,
): void {
  const errors: SingletonError[] = [];
  teardown({
    timeoutMs: () => defaultTimeoutMs,
    ...plan,
    roots: plan.roots ?? liveCells(registry, plan.takes),
    registry,
    errors,
    // A dependent in another registry goes on this one's account, and may be built again.
    // So may one whose newest definition has moved there.
    final: ({ definition, cell }) =>
      definition.registry === registry && cell.definition.registry === registry,
    done: () => done(errors),
  });
}

export function shutDown(registry: RegistryState, options?: TeardownOptions): Promise<void> {
  let begin: (() => void) | undefined;
  const result = new Promise<void>((resolve, reject) => {
    const timeoutMs = timeoutOf("shutdown()", options) ?? defaultTimeoutMs;
    begin = () =>
      teardownRegistry(
        registry,
        { ...shutdownPlan(registry), timeoutMs: () => timeoutMs },
        (errors) => {
          registry.closed = true;
          registry.shutdown = undefined;
          if (errors.length) reject(aggregate("Shutdown failed:", errors));
          else resolve();
        },
      );
  });
  if (!begin) return result;
  if (registry.shutdown) return registry.shutdown;
  // Known before the first disposer runs, since that may call shutdown() itself.
  registry.shutdown = result;
  begin();
  return result;
}
