import type { SingletonError } from "../../contract/errors.js";
import type { TeardownOptions } from "../../contract/types.js";
import { timeoutOf } from "../../support/checks.js";
import { aggregate } from "../../support/describe.js";
import { open } from "../instance/life.js";
import { fakeOf, isBorn, keptArguments, nameOf, nodesOf } from "../state/cell.js";
import { enqueue, queueOf } from "../state/queue.js";
import type { Cell, Creating, Node, Task } from "../state/records.js";
import { vet } from "../state/warnings.js";
import { Destruction } from "../teardown/kinds/destroy.js";
import { createLater, createNow, publish } from "./birth.js";
import { checkCreation } from "./decide.js";

/** The handle's `destroy()`. It waits its turn behind earlier calls. */
export function destroy(cell: Cell, options: TeardownOptions | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const timeoutMs = timeoutOf(nameOf(cell), options);
    const queue = queueOf(cell);
    const task: Task = {
      reject,
      attempt() {
        queue.destroys--;
        if (start()) return true;
        queue.destroys++;
        return false;
      },
    };

    function start(): boolean {
      const { life } = cell;
      const failures: unknown[] = [];
      let awaited: Node | undefined;
      if (fakeOf(cell)) {
        resolve();
        return true;
      }
      cell.definition.registry.startup?.cancel(cell.slot);
      const hasNothing = life ? life.final || life.destruction : !cell.aside?.size;
      if (hasNothing && recreatesToDestroy(cell)) {
        if (life) return false;
        awaited = createToDestroy(cell, failures);
      }
      (cell.life?.destruction ?? destroyAll(cell, timeoutMs, awaited, failures)).then(
        resolve,
        reject,
      );
      return true;
    }

    queue.destroys++;
    enqueue(cell, task);
  });
}

function recreatesToDestroy(cell: Cell): boolean {
  const answer = cell.definition.doubleDestroy.onDoubleDestroy(cell.slot);
  return vet(cell, "onDoubleDestroy", answer, '"ignore"', '"recreate"') === "recreate";
}

/** `failures` gets the error of an `awaited` creation, which must not hide those of the teardown. */
function destroyAll(
  cell: Cell,
  timeoutMs: number | undefined,
  awaited: Node | undefined,
  failures: unknown[],
): Promise<void> {
  const { life } = cell;
  const errors: SingletonError[] = [];
  const destruction = new Promise<void>((resolve, reject) => {
    const done = () => {
      const summary = `Destroying "${nameOf(cell)}" failed:`;
      if (errors.length) reject(aggregate(summary, [...failures, ...errors]));
      else if (failures.length) reject(failures[0]);
      else resolve();
    };
    new Destruction(cell, { reason: "destroyed", awaited, errors, timeoutMs, done }).run(
      nodesOf(cell).filter(isBorn),
    );
  });
  if (life) life.destruction = destruction;
  return destruction;
}

/** Returns the new node, unless it has ended already. A failure to create goes to `failures`. */
function createToDestroy(cell: Cell, failures: unknown[]): Node | undefined {
  checkCreation(cell, undefined, undefined, true);
  if (cell.definition.threading.waits) {
    const node = open(cell, keptArguments(cell));
    const stage = node.stage as Creating;
    const waiter: Task = {
      attempt: () => true,
      reject: (error) => failures.push(error),
      // That a teardown overtakes the creation is no failure. That its result is refused is one.
      abandon(error) {
        if (error === cell.lastFailure?.error) failures.push(error);
        return false;
      },
    };
    stage.waiters = new Set([waiter]);
    createLater(node, stage);
  } else {
    publish(createNow(cell, keptArguments(cell)));
  }
  return cell.life;
}
