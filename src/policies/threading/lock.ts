/** One caller of a lock. */
interface Turn {
  grant(): void;
}

/** A lock that serves its callers in the order in which they came. */
export class Lock<T extends Turn> {
  #holder: T | undefined;
  readonly #waiting = new Set<T>();

  get holder(): T | undefined {
    return this.#holder;
  }

  /** Grants the turn now if the lock is free, and otherwise when those before it have left. */
  enter(turn: T): void {
    if (this.#holder) {
      this.#waiting.add(turn);
    } else {
      this.#holder = turn;
      turn.grant();
    }
  }

  /** Gives up a turn, granted or not. A second call does nothing. */
  leave(turn: T): void {
    this.#waiting.delete(turn);
    if (this.#holder !== turn) return;
    this.#holder = undefined;
    const [next] = this.#waiting;
    if (!next) return;
    this.#waiting.delete(next);
    this.enter(next);
  }
}
