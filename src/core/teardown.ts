/**
 * One teardown: takes lives through their waits (creation, leases, disposer), one at a time. It
 * goes as far as it can synchronously, and on from there whenever it is woken. Several may work on
 * the same life: each keeps its own clock, and each step happens once.
 */
import { after } from "../platform/timers.js";
import type { SingletonError } from "./contract/errors.js";
import { dispose, disposeFailedError, teardownFailed } from "./disposal.js";
import type { Cell, Life, RegistryState, Run, Subject } from "./layout.js";
import { voidLeases } from "./leases.js";
import { abandon, close, finish } from "./life.js";
import { abandonedError, revivalError, timeoutError, type Wait } from "./messages.js";
import { createOrder, type Selection } from "./order.js";
import { drain, queueOf } from "./queue.js";
import { watchReversal } from "./reversal.js";

export const defaultTimeoutMs = 5000;

/** How often in a row a teardown may bring about an instance that it must then dispose. */
const mostGenerations = 100;

export interface Plan extends Selection {
  readonly roots: readonly Cell[];
  /** For a teardown of a whole registry, which takes in all that is created there meanwhile. */
  readonly registry?: RegistryState;
  /** Whether this life's end leaves the singleton destroyed. Default: virgin. */
  final?(life: Life): boolean;
  /** Whether the callers of an abandoned creation get the next instance, rather than an error. */
  readonly retries?: boolean;
  /** Picks dependents to leave alone. */
  readonly spares?: (dependent: Cell) => unknown;
  /** A creation to wait for without abandoning it. */
  readonly awaited?: Life | undefined;
  /** The limit of the next wait. */
  timeoutMs(): number;
  /** At a drained loop nothing can release a lease; after `process.exit()` nothing can finish. */
  readonly exit?: "drained" | "now";
  /** Collects the failures, for a teardown that has a caller. */
  readonly errors?: SingletonError[];
  done?(): void;
}

export function teardown(plan: Plan): void {
  const { registry, exit } = plan;
  /** For a life begun during this run: the length of the chain of revivals that led to it. */
  const generations = new WeakMap<Life, number>();
  let generation = 0;
  let limit = mostGenerations;
  /** The creations still to wait for, next one last. */
  let creations: Life[] = [];
  const held = new Set<Cell>();
  let waiting: { pending(): unknown; cancel(): void } | undefined;
  let advancing = false;
  const root = registry ? undefined : plan.roots[0];
  const reversal = root && watchReversal(root, plan);
  const { takes, follows = () => true } = reversal ?? plan;

  const run: Run = {
    errors: plan.errors,
    current: undefined,
    admit(cell) {
      if (!cell.life || takes(cell.life)) takeIn(cell);
    },
    link(from, to) {
      if (!follows(from, to)) return;
      const doomed = reversal?.linked(from, to);
      if (doomed?.length) takeAgain(root as Cell, doomed);
      if (!order.blockers.has(from)) run.admit(from);
      order.add(from);
      order.block(from, to);
    },
    unlink(from, to) {
      if (order.blockers.get(to)?.delete(from)) order.offer(to);
    },
    offer: (cell) => order.offer(cell),
    wake(cell) {
      order.offer(cell);
      // A revival that waited for this disposal belongs to the same shutdown.
      if (registry) drain(cell);
      advance();
    },
  };

  const order = createOrder(
    { ...plan, takes, follows },
    {
      onAdd(cell) {
        cell.runs ??= new Set();
        cell.runs.add(run);
      },
      onPass(cell) {
        cell.passed = true;
        cell.runs?.delete(run);
        if (!cell.runs?.size) cell.runs = undefined;
      },
    },
  );

  function takeIn(cell: Cell): void {
    if (generation >= limit) cutOff(cell);
    if (cell.life) generations.set(cell.life, generation + 1);
    order.add(cell);
    order.offer(cell);
  }

  /** Takes in the root once more, with its new dependents and the cells that it needs to lose. */
  function takeAgain(root: Cell, doomed: Cell[]): void {
    for (const cell of doomed) {
      if (!order.blockers.has(cell) || cell.life?.stage.phase === "creating") takeIn(cell);
    }
    for (const dependent of root.dependents ?? []) {
      if (plan.spares?.(dependent)) continue;
      order.add(dependent);
      order.block(dependent, root);
    }
  }

  function cutOff(cell: Cell): never {
    const error = revivalError(cell, !!registry);
    // Instances that were there from the start may still revive others, but no chain starts anew.
    limit = 1;
    const reviver = run.current as Life;
    teardownFailed(reviver, disposeFailedError(reviver, error), 0, [run]);
    throw error;
  }

  function begin(life: Life): void {
    const { cell } = life;
    close(life, !!plan.final?.(life));
    if (!reversal || (cell === root && plan.takes(life))) return;
    reversal.began(life);
    // A dependent that was rebuilt now would depend on an instance that is about to go.
    queueOf(cell).heldBy = run;
    held.add(cell);
  }

  function giveUp(life: Life): void {
    begin(life);
    abandon(life, abandonedError(life.cell, !!registry), !!plan.retries);
  }

  /** Creations come first, because one in flight may yet come to depend on anything. */
  function nextCell(): Cell | undefined {
    for (;;) {
      const life = creations.pop();
      if (life?.stage.phase === "creating") return life.cell;
      if (life) continue;
      creations = order.takeCreating().reverse();
      if (!creations.length) return order.next();
      for (const each of creations) {
        if (each !== plan.awaited && each.stage.phase === "creating") giveUp(each);
      }
    }
  }

  function wait(subject: Subject, kind: Wait, pending: () => unknown, force: () => void): void {
    const ms = plan.timeoutMs();
    const expire = () => {
      if (pending()) {
        const error = timeoutError(subject.cell, kind, exit === "now" ? undefined : ms);
        teardownFailed(subject, error, ms, subject.cell.runs);
        force();
      }
      advance();
    };
    if (exit === "now") expire();
    else waiting = { pending, cancel: after(ms, expire) };
  }

  function step(life: Life): void {
    const { cell } = life;
    // Once it has been dealt with, this looks at it again: for the next wait, or to pass it.
    order.offer(cell);
    run.current = life;
    generation = generations.get(life) ?? 0;
    begin(life);
    // A recreate that is waiting learns now that there will be no next instance.
    if (registry) drain(cell);
    const { stage } = life;
    const inStage = () => life.stage === stage;
    if (stage.phase === "creating") {
      wait(life, "creation", inStage, () => {
        giveUp(life);
        finish(life);
      });
    } else if (stage.phase === "disposing") {
      wait(life, "disposer", inStage, () => finish(life));
    } else if (stage.phase === "live" && cell.leases?.size && !exit) {
      // Whoever holds a lease may need one of the dependents in order to finish.
      if (generation === 0) releaseHeld();
      wait(
        life,
        "leases",
        () => inStage() && cell.leases?.size,
        () => cell.leases?.clear(),
      );
    } else if (stage.phase === "live") {
      // Followed, a dependent's disposer can lease a dependency that refuses everybody else,
      // and its get() does not pin one that can go idle.
      const mayPin = [...(cell.needs ?? [])].some((need) => need.definition.lifetime.onIdle);
      dispose(life, stage, !registry && (order.blockers.size > 1 || mayPin));
      // The wait begins here, or a creation that the disposer has started would be abandoned.
      if (life.stage.phase === "disposing") step(life);
    }
  }

  /** The holder of a `keepAlive()` may yet create the instance. If so, `step` takes over. */
  function awaitHolds(cell: Cell): void {
    order.offer(cell);
    const pending = () => cell.life?.stage.phase !== "live" && cell.leases?.size;
    if (pending())
      wait({ cell, definition: cell.definition }, "leases", pending, () => voidLeases(cell));
  }

  function releaseHeld(): void {
    for (const cell of held) {
      const queue = queueOf(cell);
      if (queue.heldBy === run) queue.heldBy = undefined;
      // Later, so that a synchronous recreate has made its new instance by then.
      if (queue.tasks.size) Promise.resolve(cell).then(drain);
    }
    held.clear();
  }

  function advance(): void {
    if (advancing) return;
    advancing = true;
    while (!waiting?.pending()) {
      waiting?.cancel();
      waiting = undefined;
      const cell = nextCell();
      if (!cell) {
        registry?.runs.delete(run);
        releaseHeld();
        plan.done?.();
        // `advancing` stays set: this run is over.
        return;
      }
      if (cell.life) step(cell.life);
      else awaitHolds(cell);
    }
    advancing = false;
  }

  registry?.runs.add(run);
  for (const cell of plan.roots) order.add(cell);
  advance();
}
