/**
 * The order in which the marked nodes get their turn (rule 4). It is a cache, so that a long teardown
 * is not quadratic: what it offers has just been checked against the graph.
 */
import { heapPop, heapPush } from "../../support/heap.js";
import { before, urgency } from "../../support/order.js";
import { none } from "../graph/cycles.js";
import { definitionOf, orderOf } from "../state/cell.js";
import type { Node, Stage } from "../state/records.js";
import { isAbandoned } from "../state/standing.js";
import type { Marks } from "./marks.js";

export type Entry = readonly [longevity: number, order: number, node: Node, stage: Stage];

export class Line {
  readonly #marks: Marks;
  readonly #goesFirst: (node: Node) => boolean;
  readonly #heap: Entry[] = [];
  /** For each user, the nodes that were found to be waiting for it. */
  readonly #behind = new Map<Node, Node[]>();
  /** Those that use a creation that was in flight during this teardown. */
  readonly #urgent = new Set<Node>();

  constructor(marks: Marks, goesFirst: (node: Node) => boolean) {
    this.#marks = marks;
    this.#goesFirst = goesFirst;
  }

  /** Lines up a node that is new or has changed, and those that were waiting for it. */
  add(changed: Node): void {
    const nodes = [changed, ...(this.#behind.get(changed) ?? none)];
    const urgent = this.#urgent;
    this.#behind.delete(changed);
    for (const node of nodes) {
      const { stage } = node;
      const isTaken = this.#marks.isTaken(node);
      const isInFlight = isTaken && stage.phase === "creating" && !isAbandoned(node);
      const urgesUsers = isInFlight || urgent.has(node);
      for (const user of (urgesUsers && node.users) || none) {
        if (urgent.has(user) || !this.#marks.all.has(user)) continue;
        urgent.add(user);
        nodes.push(user);
      }
      if (isTaken) heapPush(this.#heap, [...this.#rankOf(node), node, stage], before);
    }
  }

  #rankOf(node: Node): [longevity: number, order: number] {
    // Of those, one that can go on now comes before one that can only be awaited.
    if (this.#goesFirst(node))
      return [-Infinity, node.stage.phase === "live" ? Infinity : Number.MAX_VALUE];
    const order = orderOf(node) + (this.#urgent.has(node) ? urgency : 0);
    return [definitionOf(node).lifetime.longevity, order];
  }

  /** The first of those that are ready. It stays in line until `pop`. */
  peek(): Entry | undefined {
    const found = new Map<Node, Node | undefined>();
    for (let entry = this.#heap[0]; entry; entry = this.#heap[0]) {
      const [, , node, stage] = entry;
      const isCurrent = node.stage === stage && this.#marks.isTaken(node);
      const user = isCurrent && this.#marks.firstUserOf(node, found);
      if (isCurrent && !user) return entry;
      this.pop();
      if (user) this.#behind.get(user)?.push(node) ?? this.#behind.set(user, [node]);
      // Its stage has changed, and with that its rank.
      else this.add(node);
    }
    return undefined;
  }

  pop(): void {
    heapPop(this.#heap, before);
  }
}
