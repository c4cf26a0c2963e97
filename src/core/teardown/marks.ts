/**
 * The nodes that one teardown has marked, and which of them can go next, while the graph changes.
 * A node that it does not take (unborn, leaky or over) holds up what it needs only while it is held
 * up itself. That is kept up to date edge by edge, so a long chain costs no search.
 */
import { heapPop, heapPush } from "../../support/heap.js";
import { before, urgency } from "../../support/order.js";
import { none } from "../graph/cycles.js";
import { isFamilyOf, orderOf } from "../state/cell.js";
import type { Node, Run, Stage } from "../state/records.js";
import type { Plan } from "./plan.js";

interface Mark {
  /** The users that have to be over first. */
  blockers: Set<Node> | undefined;
  /** Whether it is among the blockers of what it needs. */
  blocks: boolean;
  /** Whether it uses a creation that was in flight during this teardown. */
  urgent: boolean;
  /** 0 if it was there from the start. Otherwise the length of the chain of revivals that led to it. */
  generation: number;
}

export type Entry = readonly [longevity: number, order: number, node: Node, stage: Stage];

export type Marks = ReturnType<typeof createMarks>;

export function createMarks(plan: Plan, run: Run) {
  const all = new Map<Node, Mark>();
  const changed: Node[] = [];
  const ready: Entry[] = [];

  const takes = (node: Node) =>
    node.stage.phase !== "over" && (plan.takes?.(node) ?? node.stage.phase !== "unborn");

  // An instance does not go on account of what only its successor needs.
  const follows = (user: Node, node: Node) =>
    user.cell !== node.cell &&
    (!!plan.registry || !isFamilyOf(user, node)) &&
    (plan.follows?.(user, node) ?? true);

  function count(user: Node, node: Node): void {
    const mark = all.get(node);
    if (!mark) return;
    const had = !!mark.blockers?.size;
    if (all.get(user)?.blocks && user.needs?.has(node)) {
      mark.blockers ??= new Set();
      mark.blockers.add(user);
    } else {
      mark.blockers?.delete(user);
    }
    if (had !== !!mark.blockers?.size) changed.push(node);
  }

  function urgeUsers({ users }: Node): void {
    for (const user of users ?? none) {
      const mark = all.get(user);
      if (!mark || mark.urgent) continue;
      mark.urgent = true;
      changed.push(user);
    }
  }

  /** Nodes are looked at only here, never as they change: by now each has all its edges. */
  function sort(): void {
    for (const node of changed) {
      const mark = all.get(node);
      if (!mark) continue;
      const taken = takes(node);
      const blocked = !!mark.blockers?.size;
      if (mark.blocks !== (taken || blocked)) {
        mark.blocks = !mark.blocks;
        for (const need of node.needs?.keys() ?? none) count(node, need);
      }
      const { stage, cell } = node;
      if (mark.urgent || (taken && stage.phase === "creating" && !node.abandoned)) urgeUsers(node);
      if (!taken || blocked) continue;
      const { lifetime } = stage.phase === "unborn" ? cell.definition : node.definition;
      // One that another teardown is disposing comes first, so that disposals do not overlap.
      const first = stage.phase === "disposing" && !plan.concurrent;
      const order = orderOf(node) + (mark.urgent ? urgency : 0);
      heapPush(ready, [first ? -Infinity : lifetime.longevity, order, node, stage], before);
    }
    changed.length = 0;
  }

  function unmark(node: Node): void {
    all.delete(node);
    const runs = node.runs?.filter((each) => each !== run);
    node.runs = runs?.length ? runs : undefined;
  }

  /** Whether the node is still in that stage, and nothing has to go before it. */
  function isReady(node: Node, stage: Stage): boolean {
    sort();
    const mark = all.get(node);
    return node.stage === stage && !!mark && !mark.blockers?.size && takes(node);
  }

  return {
    all,
    takes,
    follows,
    count,
    unmark,
    isReady,
    touch: (node: Node) => changed.push(node),

    /** Marks a node and all that use it. */
    mark(start: Node, generation: number): void {
      const nodes = [start];
      for (const node of nodes) {
        if (all.has(node)) continue;
        all.set(node, { blockers: undefined, blocks: false, urgent: false, generation });
        node.runs = node.runs ? [...node.runs, run] : [run];
        changed.push(node);
        for (const user of node.users ?? none) {
          if (all.has(user)) count(user, node);
          else if (follows(user, node)) nodes.push(user);
        }
      }
    },

    blockersOf(node: Node): Iterable<Node> {
      sort();
      return all.get(node)?.blockers ?? none;
    },

    /** The next in line among those with no marked user. It stays in line until `pop`. */
    peek(): Entry | undefined {
      sort();
      while (ready[0] && !isReady(ready[0][2], ready[0][3])) heapPop(ready, before);
      return ready[0];
    },
    pop: () => heapPop(ready, before),
  };
}
