/** One caller of a lock. */
export interface Turn {
  grant(): void;
  refuse(error: unknown): void;
}

/** A lock that serves its callers in the order in which they came. */
export class Lock {
  #holder: Turn | undefined;
  readonly #waiting = new Set<Turn>();

  /** Grants the turn now if the lock is free, and otherwise when those before it have left. */
  enter(turn: Turn): void {
    if (this.#holder) {
      this.#waiting.add(turn);
    } else {
      this.#holder = turn;
      turn.grant();
    }
  }

  /** Gives up a turn, granted or not. A second call does nothing. */
  leave(turn: Turn): void {
    this.#waiting.delete(turn);
    if (this.#holder !== turn) return;
    this.#holder = undefined;
    const [next] = this.#waiting;
    if (!next) return;
    this.#waiting.delete(next);
    this.enter(next);
  }

  /** Frees the lock, and refuses all who wait for it. */
  break(error: () => unknown): void {
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    this.#holder = undefined;
    for (const turn of waiting) turn.refuse(error());
  }
}
