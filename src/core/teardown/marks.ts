/** The nodes that one teardown has marked. Whether one of them can go is asked of the graph. */
import { none } from "../graph/cycles.js";
import type { Node, Run } from "../state/records.js";

/** What the marks need of their teardown. */
interface Marker extends Run {
  follows(user: Node, node: Node): boolean;
}

export class Marks {
  /** Each with the length of the chain of revivals that led to it: 0 if it was there at the start. */
  readonly all = new Map<Node, number>();
  readonly #run: Marker;

  constructor(run: Marker) {
    this.#run = run;
  }

  /** Whether the teardown has to end the node, rather than look through it (rule 6). */
  isTaken(node: Node): boolean {
    return this.all.has(node) && node.stage.phase !== "over" && this.#run.takes(node);
  }

  /** Whether the user of a marked node is yet to be marked for it (rule 3). */
  spreadsTo(user: Node, node: Node): boolean {
    // An instance does not go on account of what only its successor needs.
    return !this.all.has(user) && user.cell !== node.cell && this.#run.follows(user, node);
  }

  /** Marks a node and all that use it. */
  mark(start: Node, generation: number): void {
    const run = this.#run;
    const nodes = new Set([start]);
    for (const node of nodes) {
      if (!this.all.has(node)) node.runs = [...(node.runs ?? none), run];
      this.all.set(node, generation);
      run.touch(node);
      for (const user of node.users ?? none) if (this.spreadsTo(user, node)) nodes.add(user);
    }
  }

  unmark(node: Node): void {
    this.all.delete(node);
    const runs = node.runs?.filter((each) => each !== this.#run);
    node.runs = runs?.length ? runs : undefined;
  }

  /**
   * The users that have to go before the node (rule 4), also those behind what it looks through.
   * `found` notes such a user for each node on the way, for a caller who asks again at once.
   */
  *usersOf(start: Node, found = new Map<Node, Node | undefined>()): Generator<Node, undefined> {
    const path: [Node, Iterator<Node, undefined>][] = [];
    const enter = (node: Node) => {
      found.set(node, undefined);
      path.push([node, (node.users ?? none).values()]);
    };
    enter(start);
    for (let last = path.at(-1); last; last = path.at(-1)) {
      const user = last[1].next().value;
      const blocker = user && (this.isTaken(user) ? user : found.get(user));
      if (!user) {
        path.pop();
      } else if (blocker) {
        for (const [node] of path) found.set(node, blocker);
        yield blocker;
      } else if (this.all.has(user) && !found.has(user)) {
        enter(user);
      }
    }
  }

  firstUserOf(node: Node, found?: Map<Node, Node | undefined>): Node | undefined {
    return node.users?.size ? this.usersOf(node, found).next().value : undefined;
  }

  /** Whether the node is to go, and nothing has to go before it. */
  isReady(node: Node): boolean {
    return this.isTaken(node) && !this.firstUserOf(node);
  }
}
