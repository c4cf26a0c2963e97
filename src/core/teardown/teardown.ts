/**
 * One teardown. It goes as far as it can synchronously, and on from there whenever it is woken.
 * Several may work on the same node: each keeps its own clock, and each step happens once.
 */
import { reviewIdle } from "../graph/idle.js";
import { stopScope } from "../instance/context.js";
import { disposeFailedError, teardownFailed } from "../instance/disposal.js";
import { abandon, close, noteReplaced } from "../instance/life.js";
import { abandonedError, errorOf, shutDownError } from "../state/messages.js";
import { drain } from "../state/queue.js";
import { realm } from "../state/realm.js";
import type { Cell, Node, Run } from "../state/records.js";
import { holdBack, letGo, neededBy, serveQueued } from "./holding.js";
import { createMarks, type Entry } from "./marks.js";
import type { Plan } from "./plan.js";
import { type Turn, takeTurn } from "./turn.js";
import { createWaits, type Wait } from "./waits.js";

/** How often in a row a teardown may bring about an instance that it must then dispose. */
const mostGenerations = 100;

/** Whether it is being created, or is the result of a creation that was abandoned. */
const isCreation = ([, , node, { phase }]: Entry) => phase === "creating" || node.abandoned;

/** Marks the roots and all that use them, and takes those with no marked user until none is left. */
export function teardown(plan: Plan): void {
  const run = new Teardown(plan);
  for (const root of plan.roots) run.marks.mark(root, 0);
  run.begin();
  run.advance();
}

class Teardown implements Run, Turn {
  readonly plan: Plan;
  readonly errors;
  readonly marks;
  readonly #waits;
  readonly since = ++realm.counter;
  current: Node | undefined;
  /** The entry whose turn came last, and its generation. */
  #last: Entry | undefined;
  #generation = 0;
  #limit = mostGenerations;
  #advancing = true;
  readonly #woken: Node[] = [];
  readonly #closed: Node[] = [];
  readonly #held: Cell[] = [];
  /** Those that came after the ones being awaited, which may be using them. */
  readonly #latecomers: Node[] = [];
  /** Abandoned creations that have ended. Their turn has begun, so it goes on at once. */
  readonly #lateResults: Node[] = [];

  constructor(plan: Plan) {
    this.plan = plan;
    this.errors = plan.errors;
    this.marks = createMarks(plan, this);
    this.#waits = createWaits(plan, (node) => this.wake(node));
  }

  begin(): void {
    const { plan, marks } = this;
    realm.teardowns++;
    plan.registry?.runs.add(this);
    if (plan.claims) realm.claiming.add(this);
    if (plan.registry) for (const node of [...marks.all.keys()]) this.#stopPatience(node);
    plan.begin?.(this.close, marks.all.keys());
    this.#advancing = false;
  }

  advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    do {
      for (let node = this.#next(); node; node = this.#next()) takeTurn(this, node);
      if (!this.#waits.isBusy()) {
        letGo(this.#held.splice(0), this);
        this.plan.calm?.(this.#closed.splice(0));
      }
    } while (this.#woken.length || (!this.#waits.isBusy() && this.marks.peek()));
    // At the end `advancing` stays set: this run is over.
    if (this.#waits.all.size) this.#advancing = false;
    else this.#end();
  }

  /** The node whose turn has come, if any: one at a time, unless they may go together. */
  #next(): Node | undefined {
    const { marks, plan } = this;
    for (const node of this.#woken.splice(0)) {
      marks.touch(node);
      for (const key of [node, node.cell]) {
        const awaited = this.#waits.review(key);
        if (awaited) marks.touch(awaited);
        if (awaited?.abandoned) this.#lateResults.push(awaited);
      }
    }
    for (let node = this.#lateResults.pop(); node; node = this.#lateResults.pop()) {
      if (node.stage.phase !== "live" || !marks.isReady(node, node.stage)) continue;
      this.current = node;
      return node;
    }
    const busy = this.#waits.isBusy();
    if (!busy) for (const node of this.#latecomers.splice(0)) marks.touch(node);
    for (let entry = marks.peek(); entry; entry = marks.peek()) {
      const [longevity, , node] = entry;
      const last = this.#last;
      // Creations are told to stop together, and each ends at its own pace: it may take long to obey.
      const together = plan.concurrent || (isCreation(entry) && last && isCreation(last));
      if (busy && !(together && longevity === last?.[0])) break;
      marks.pop();
      const generation = marks.all.get(node)?.generation ?? 0;
      if (busy && generation > this.#generation) {
        this.#latecomers.push(node);
      } else if (!this.#waits.all.has(node)) {
        this.current = node;
        this.#last = entry;
        this.#generation = generation;
        return node;
      }
    }
    return undefined;
  }

  #end(): void {
    const { plan, marks } = this;
    const nodes = [...marks.all.keys()];
    this.#waits.cancelDeadline();
    realm.teardowns--;
    realm.claiming.delete(this);
    plan.registry?.runs.delete(this);
    for (const node of nodes) marks.unmark(node);
    plan.done?.();
    // What it only looked through may have lost its last user.
    for (const node of nodes) if (node.stage.phase === "live") reviewIdle(node.cell);
  }

  readonly close = (node: Node, quiet?: boolean): void => {
    const { registry, roots, draining, claims } = this.plan;
    const { cell } = node;
    const isCurrent = cell.life === node;
    node.closer ??= this;
    if (draining && !node.closing) this.#closed.push(node);
    if (!registry && isCurrent && (claims || cell !== roots[0]?.cell)) {
      holdBack(cell, this);
      this.#held.push(cell);
    }
    // A dependent in another registry goes on this one's account, and may be built again.
    // So may one whose newest definition has moved there.
    const isOwn = node.definition.registry === registry && cell.definition.registry === registry;
    // One that is making way for another is only awaited: the next one takes the singleton's turn.
    const makesWay = cell.next || (node.stage.phase === "disposing" && !node.closer.plan.registry);
    close(node, isOwn && !makesWay, quiet);
    if (draining && !quiet) noteReplaced(node);
  };

  readonly wait = (wait: Wait): void => {
    // Whoever holds a lease may need one of the dependents, or the root, in order to finish.
    if (wait.kind === "leases") {
      // A latecomer's holder gets only what that declares, or steady use would keep this run going.
      letGo(this.#generation ? neededBy(wait.node) : this.#held.splice(0), this);
      serveQueued(wait.node.cell);
      if (!this.plan.registry) serveQueued((this.plan.roots[0] ?? wait.node).cell);
    }
    if (wait.pending()) this.#waits.start(wait);
  };

  /** At shutdown, a wait that has no end of its own, such as a standby's, ends at once. */
  #stopPatience(node: Node): void {
    const { stage, cell } = node;
    if (stage.phase === "creating" && this.marks.takes(node)) {
      stopScope(stage, shutDownError(cell), false);
    }
  }

  /** Marks a node that has come meanwhile. A creation is refused if it is one revival too many. */
  #admit(node: Node): void {
    const { marks, plan } = this;
    const born = node.stage.phase === "creating" && !node.abandoned && marks.takes(node);
    if (born && this.#generation >= this.#limit) {
      const code = plan.registry ? "SHUT_DOWN" : "DEAD_REFERENCE";
      const detail =
        "was not revived: disposers keep reviving singletons endlessly. Use peek() in one of them.";
      const error = errorOf(node.cell, code, detail);
      // Instances that were there from the start may still revive others, but no chain starts anew.
      this.#limit = 1;
      const reviver = this.current as Node;
      teardownFailed(reviver, disposeFailedError(reviver, error), 0, [this]);
      throw error;
    }
    const mark = marks.all.get(node);
    if (mark) mark.generation = this.#generation + 1;
    marks.mark(node, this.#generation + 1);
    marks.touch(node);
    if (plan.registry) this.#stopPatience(node);
  }

  consider(node: Node, origin = node): void {
    if (this.marks.all.has(origin) || this.plan.claims?.(node)) this.#admit(node);
  }

  relink(user: Node, node: Node): void {
    const { marks } = this;
    if (!marks.all.has(user) && user.needs?.has(node) && marks.follows(user, node)) {
      this.#admit(user);
    }
    marks.count(user, node);
  }

  unmark(node: Node): void {
    this.marks.unmark(node);
    for (const need of node.needs?.keys() ?? []) this.marks.count(node, need);
  }

  touch(node: Node): void {
    this.#woken.push(node);
  }

  wake(node: Node): void {
    this.touch(node);
    // A revival that waited for this disposal belongs to the same shutdown.
    if (this.plan.registry) drain(node.cell);
    this.advance();
  }

  restart(node: Node): void {
    if (!this.plan.retries || node.stage.phase !== "creating") return;
    this.close(node);
    abandon(node, abandonedError(node.cell), true);
  }

  lends(node: Node): boolean {
    return !!this.plan.draining && !this.marks.isReady(node, node.stage);
  }

  blockersOf(node: Node): Iterable<Node> {
    const blockers = [...this.marks.blockersOf(node)];
    if (node.stage.phase === "disposing") return blockers;
    const isLate = this.marks.all.get(node)?.generation || this.#held.includes(node.cell);
    const goesTogether = ({ abandoned, definition }: Node) =>
      !isLate &&
      (this.plan.concurrent || (abandoned && node.abandoned)) &&
      definition.lifetime.longevity === node.definition.lifetime.longevity;
    return [...blockers, ...this.#waits.holdingUp().filter((other) => !goesTogether(other))];
  }
}
