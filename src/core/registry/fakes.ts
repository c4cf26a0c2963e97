/** What tests do to singletons: swap an instance, and start over. */
import type { Instance, Timer } from "../../contract/engine.js";
import type { SingletonError } from "../../contract/errors.js";
import { markBusy, reviewIdle } from "../graph/idle.js";
import { voidHolds } from "../instance/leases.js";
import { fakeOf, nodesOf, updateMembership } from "../state/cell.js";
import { drainSoon } from "../state/queue.js";
import { realm } from "../state/realm.js";
import type { Cell, Node, RegistryState } from "../state/records.js";
import { cool } from "../state/warm.js";
import { teardownRegistry } from "../teardown/shutdown.js";
import { teardown } from "../teardown/teardown.js";

const isBorn = ({ stage }: Node) => stage.phase !== "unborn";

export function resetDependents(cell: Cell, done: (errors: SingletonError[]) => void): void {
  const errors: SingletonError[] = [];
  teardown({
    roots: nodesOf(cell),
    claims: (node) => node.cell === cell,
    takes: (node) => node.cell !== cell && isBorn(node),
    retries: true,
    errors,
    done: () => done(errors),
  });
}

export function setFakes(cell: Cell, fakes: readonly Instance[]): void {
  cell.fakes = fakes.length ? fakes : undefined;
  cool(cell);
  updateMembership(cell);
  markBusy(cell);
  reviewIdle(cell);
  // Later, since the teardown that called this has yet to let go of the dependents.
  drainSoon(cell);
}

export async function resetRegistry(
  registry: RegistryState,
  timer?: Timer,
): Promise<SingletonError[]> {
  // Its failures have a caller of their own.
  if (registry.shutdown) await registry.shutdown.catch(() => {});
  registry.closed = false;
  const overridden = () => [...registry.cells].filter(fakeOf);
  return new Promise((resolve) => {
    const roots = overridden().flatMap(nodesOf);
    teardownRegistry(registry, { takes: isBorn, roots, timer }, (errors) => {
      for (const cell of overridden()) setFakes(cell, []);
      for (const cell of [...registry.cells]) if (!cell.life) voidHolds(cell);
      registry.epoch = ++realm.counter;
      registry.closed = false;
      registry.controller = undefined;
      resolve(errors);
    });
  });
}
