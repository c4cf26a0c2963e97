import { timeoutOf } from "../support/checks.js";
import { aggregate } from "../support/describe.js";
import { fakeOf, keptArguments, nameOf } from "./cell.js";
import type { SingletonError } from "./contract/errors.js";
import type { TeardownOptions } from "./contract/types.js";
import { createLater, createNow, publish } from "./creation.js";
import { checkCreation } from "./decide.js";
import type { Cell, Life, Task } from "./layout.js";
import { open } from "./life.js";
import { enqueue, queueOf } from "./queue.js";
import { reset } from "./reset.js";
import { defaultTimeoutMs } from "./teardown.js";

/** The handle's `destroy()`. It waits its turn behind earlier calls. */
export function destroy(cell: Cell, options: TeardownOptions | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const timeoutMs = timeoutOf(nameOf(cell), options) ?? defaultTimeoutMs;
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
      let { life } = cell;
      let awaited: Life | undefined;
      const failures: unknown[] = [];
      if (fakeOf(cell)) {
        life = undefined;
      } else if (!life || life.final) {
        if (cell.definition.doubleDestroy.onDoubleDestroy(cell.slot) === "recreate") {
          if (life) return false;
          life = awaited = createToDestroy(cell, {
            ...task,
            reject: (error) => failures.push(error),
          });
        }
      }
      if (!life) resolve();
      else if (life.destruction) life.destruction.then(resolve, reject);
      else destroyLife(life, timeoutMs, awaited, failures).then(resolve, reject);
      return true;
    }

    queue.destroys++;
    // Calls that a teardown holds back come before this one, which must not wait for that teardown.
    queue.heldBy = undefined;
    enqueue(cell, task);
  });
}

/** `failures` gets the error of an `awaited` creation, which must not hide those of the teardown. */
function destroyLife(
  life: Life,
  timeoutMs: number,
  awaited: Life | undefined,
  failures: unknown[],
): Promise<void> {
  life.destruction = new Promise((resolve, reject) => {
    const errors: SingletonError[] = [];
    reset(life, {
      destroys: true,
      awaited,
      errors,
      timeoutMs: () => timeoutMs,
      done() {
        const summary = `Destroying "${nameOf(life.cell)}" failed:`;
        if (errors.length) reject(aggregate(summary, [...failures, ...errors]));
        else if (failures.length) reject(failures[0]);
        else resolve();
      },
    });
  });
  return life.destruction;
}

/** Returns the new life, unless it has ended already. A failure to create goes to `task`. */
function createToDestroy(cell: Cell, task: Task): Life | undefined {
  checkCreation(cell, undefined, undefined, true);
  if (cell.definition.threading.waits) {
    const stage = open(cell, keptArguments(cell));
    stage.waiters = new Set([task]);
    createLater(stage);
  } else {
    publish(createNow(cell, keptArguments(cell)));
  }
  return cell.life;
}
