/** What one teardown is waiting for, and the timers that end each wait. */
import type { Timer } from "../../contract/engine.js";
import { after } from "../../platform/timers.js";
import { teardownFailed } from "../instance/disposal.js";
import { errorOf } from "../state/messages.js";
import type { Cell, Node } from "../state/records.js";

export interface Wait {
  readonly node: Node;
  readonly kind: "creation" | "leases" | "disposer";
  /** What it is filed under, if that is not the node. */
  readonly key?: Cell;
  pending(): unknown;
  /** Goes on without what was awaited. */
  force(): void;
  /** Called when half of the time is over. */
  halfway?(): void;
}

/** What the waits need of their teardown. */
interface Waiter {
  limitOf(wait: Wait): number;
  remedyFor(wait: Wait): string;
  delaysNextTurn(node: Node): boolean;
  wake(node: Node): void;
}

export class Waits {
  readonly all = new Map<Node | Cell, Wait & { cancel(): void; expire(): void }>();
  /** Those of `all` for which the next turn has to wait. */
  readonly delaying = new Map<Node | Cell, Wait>();
  readonly #run: Waiter;
  readonly #timer: Timer;
  #whyHurried: string | undefined;

  constructor(run: Waiter, timer: Timer = after) {
    this.#run = run;
    this.#timer = timer;
  }

  /** Gives up all waits, and each later one at once. */
  hurry(why: string): void {
    this.#whyHurried = why;
    for (const { expire } of [...this.all.values()]) expire();
  }

  start(wait: Wait): void {
    const { node, kind, key = node, halfway } = wait;
    const run = this.#run;
    if (!wait.pending()) return;
    const ms = run.limitOf(wait);
    let expired = false;
    const expire = (remedy?: string) => {
      const why = this.#whyHurried;
      if (wait.pending()) {
        const detail = why
          ? `could not wait for its ${kind}: ${why}.`
          : `waited ${ms} ms for its ${kind} to end. ${remedy ?? run.remedyFor(wait)}`;
        teardownFailed(node, errorOf(node.cell, "TIMEOUT", detail), why ? 0 : ms, node.runs);
        wait.force();
      }
      // Going on may have brought a new hold, which gets a wait of its own.
      expired = true;
      run.wake(node);
    };
    if (this.#whyHurried) {
      expire();
      return;
    }
    const cancelHalfway = halfway && after(ms / 2, halfway);
    const cancelTimer = this.#timer(ms, expire);
    const cancel = () => {
      cancelHalfway?.();
      cancelTimer();
    };
    this.all.set(key, { ...wait, pending: () => !expired && wait.pending(), cancel, expire });
    if (run.delaysNextTurn(node)) this.delaying.set(key, wait);
  }

  /** Ends the wait that is filed under `key`, if there is nothing left to wait for. */
  review(key: Node | Cell): boolean {
    const wait = this.all.get(key);
    if (!wait || wait.pending()) return false;
    wait.cancel();
    this.delaying.delete(key);
    return this.all.delete(key);
  }
}
