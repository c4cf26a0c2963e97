/** Decides which instance a teardown takes next, while the graph changes under it. */
import { heapPop, heapPush } from "./heap.js";
import type { Cell, Life } from "./layout.js";

export interface Selection {
  /** Whether to dispose this life. Dependents are counted through one that is not. */
  takes(life: Life): boolean;
  /** Whether to wait for the holds on this cell, which has no life. Default: no. */
  awaits?(cell: Cell): boolean;
  /** Whether `from`, a dependent of `to`, has to go before it. Default: yes. */
  follows?(from: Cell, to: Cell): boolean;
}

export interface Order {
  /** For each cell not yet passed, its dependents that have not been passed either. */
  readonly blockers: Map<Cell, Set<Cell> | undefined>;
  /** Adds a cell, with its dependents. */
  add(cell: Cell): void;
  /** Makes `from`, already added, go before `to`. */
  block(from: Cell, to: Cell): void;
  /** Asks for another look at a cell. */
  offer(cell: Cell): void;
  /** Is done with a cell, so that its dependencies may go. */
  pass(cell: Cell): void;
  /** The creations in flight that have been added since the last call. */
  takeCreating(): Life[];
  /**
   * The next cell: of those with no dependent left, the lowest longevity, then the newest. One that
   * has holds but no life counts as just created.
   */
  next(): Cell | undefined;
}

/** Told which cells are in the order. Without one it is a dry run, in which nothing is awaited. */
export interface Membership {
  onAdd(cell: Cell): void;
  onPass(cell: Cell): void;
}

type Entry = readonly [cell: Cell, longevity: number, order: number, life: Life | undefined];

const before = (a: Entry, b: Entry) => (a[1] === b[1] ? a[2] > b[2] : a[1] < b[1]);

export function createOrder({ takes, awaits, follows }: Selection, membership?: Membership): Order {
  const blockers = new Map<Cell, Set<Cell> | undefined>();
  const offered: Cell[] = [];
  const ready: Entry[] = [];
  let creating: Life[] = [];

  const push = (cell: Cell, longevity: number, order: number) =>
    heapPush(ready, [cell, longevity, order, cell.life], before);

  const block = (from: Cell, to: Cell) => {
    if (blockers.has(to)) blockers.set(to, (blockers.get(to) ?? new Set<Cell>()).add(from));
  };

  const pass = (cell: Cell) => {
    blockers.delete(cell);
    membership?.onPass(cell);
    for (const need of cell.needs ?? []) {
      if (blockers.get(need)?.delete(cell)) offered.push(need);
    }
  };

  // Cells are looked at only here, never as they are offered: by now each has all its edges.
  const sort = () => {
    for (const cell of offered) {
      if (!blockers.has(cell)) continue;
      const { life } = cell;
      const taken = life && takes(life);
      if (membership && taken && life.stage.phase === "creating") creating.push(life);
      else if (blockers.get(cell)?.size) continue;
      else if (!life && awaits?.(cell)) push(cell, cell.definition.lifetime.longevity, Infinity);
      else if (!taken) pass(cell);
      // One that another teardown is disposing comes first, so that disposals do not overlap.
      else if (life.stage.phase !== "live") push(cell, -Infinity, Infinity);
      else push(cell, life.definition.lifetime.longevity, life.stage.order);
    }
    offered.length = 0;
  };

  return {
    blockers,
    block,
    pass,
    offer: (cell) => offered.push(cell),
    add(start) {
      const cells = [start];
      for (const cell of cells) {
        if (blockers.has(cell)) continue;
        blockers.set(cell, undefined);
        membership?.onAdd(cell);
        offered.push(cell);
        for (const need of cell.needs ?? []) if (follows?.(cell, need) ?? true) block(cell, need);
        for (const dependent of cell.dependents ?? []) {
          if (!(follows?.(dependent, cell) ?? true)) continue;
          block(dependent, cell);
          cells.push(dependent);
        }
      }
    },
    takeCreating() {
      sort();
      const lives = creating;
      creating = [];
      return lives;
    },
    next() {
      sort();
      while (ready.length) {
        const [cell, , , life] = heapPop(ready, before) as Entry;
        if (cell.life === life && blockers.has(cell) && !blockers.get(cell)?.size) return cell;
      }
      return undefined;
    },
  };
}
