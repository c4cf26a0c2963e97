/**
 * The loop that all teardowns share; docs/architecture.md has its rules. It goes as far as it can
 * synchronously, and on from there whenever it is woken. Several may work on the same node: each keeps
 * its own clock, and each step happens once. What differs between them is in `kinds/`.
 */

import type { Timer } from "../../contract/engine.js";
import type { SingletonError } from "../../contract/errors.js";
import { reviewIdle } from "../graph/idle.js";
import { disposeFailedError, teardownFailed } from "../instance/disposal.js";
import { isBorn, nodesOf } from "../state/cell.js";
import { errorOf } from "../state/messages.js";
import { serveQueued } from "../state/queue.js";
import { realm } from "../state/realm.js";
import type { Node, Run, Why } from "../state/records.js";
import { isAbandoned } from "../state/standing.js";
import { type Entry, Line } from "./line.js";
import { Marks } from "./marks.js";
import { isAwaitedByHolder, type Turn, takeTurn } from "./turn.js";
import { type Wait, Waits } from "./waits.js";

const defaultTimeoutMs = 5000;

/** How often in a row a teardown may bring about an instance that it must then dispose (rule 9). */
const mostGenerations = 100;

const remedies = {
  creation: "Make create honour its signal",
  leases: "Release every lease",
  disposer: "Make the disposer settle",
};

/** What the caller of any teardown may say. */
export interface TeardownOptions {
  /** What the `"disposed"` events of its roots say. */
  readonly reason: NonNullable<Why["reason"]>;
  /** The limit of each wait, for a singleton with no `teardownTimeoutMs`. */
  readonly timeoutMs?: number | undefined;
  readonly timer?: Timer | undefined;
  /** Collects the failures, for a teardown that has a caller. */
  readonly errors?: SingletonError[];
  readonly done?: (() => void) | undefined;
}

/** Whether it is being created, or is the result of a creation that was abandoned. */
const isCreation = ([, , node, { phase }]: Entry) => phase === "creating" || isAbandoned(node);

export abstract class Teardown<Options extends TeardownOptions = TeardownOptions>
  implements Run, Turn
{
  readonly options: Options;
  readonly errors: SingletonError[] | undefined;
  readonly waits: Waits;
  readonly marks: Marks = new Marks(this);
  readonly since = ++realm.counter;
  current: Node | undefined;
  /** Whether nodes of one longevity have their turns together. */
  concurrent = false;
  /** `false` where nothing could release one. */
  awaitsLeases = true;
  readonly #line = new Line(this.marks, (node) => this.#goesFirst(node));
  readonly #touched: Node[] = [];
  /** Those that came after the ones being awaited, which may be using them. */
  readonly #latecomers: Node[] = [];
  /** The entry whose turn came last, and its generation. */
  #last: Entry | undefined;
  #generation = 0;
  #limit = mostGenerations;
  #advancing = true;

  constructor(options: Options) {
    this.options = options;
    this.errors = options.errors;
    this.waits = new Waits(this, options.timer);
  }

  // What each kind decides.

  /** The code with which it refuses a revival too many. */
  abstract readonly refusal: "SHUT_DOWN" | "DEAD_REFERENCE";
  /** Whether the user of a marked node is marked too (rules 3 and 7). */
  abstract follows(user: Node, node: Node): boolean;
  /** Closes a node, at its turn or ahead of it (rule 5). */
  abstract close(node: Node): void;
  /** Abandons a creation, and says what its callers get. */
  abstract giveUp(node: Node): void;
  abstract why(node: Node): Why;
  /** Called once the roots and their users are marked. */
  protected abstract begin(roots: readonly Node[]): void;

  /** Whether to wait for a marked node and end it, or to look through it (rule 6). */
  takes(node: Node): boolean {
    return isBorn(node);
  }

  /** Whether a node that appears meanwhile becomes a root too. Asked of those in `realm.claiming`. */
  protected claims(_node: Node): boolean {
    return false;
  }

  /** Whether to wait for this creation without abandoning it. */
  letsFinish(_node: Node): boolean {
    return false;
  }

  /** Whether the next turn has to wait while this node is awaited. */
  delaysNextTurn(_node: Node): boolean {
    return true;
  }

  /**
   * Whether the calls of the disposer are to be known after an await too. That costs every await on
   * Node 20, so it is kept for when it matters: such a call could wait for this very teardown.
   */
  tracksDisposer(_node: Node): boolean {
    return realm.hasAsync;
  }

  limitOf({ node }: Wait): number {
    return node.definition.teardownTimeoutMs ?? this.options.timeoutMs ?? defaultTimeoutMs;
  }

  remedyFor({ node, kind }: Wait, advice = "", option = "timeoutMs"): string {
    // The default disposer of a server or a stream, which the user did not write.
    const builtIn = kind === "disposer" ? node.attempt?.forcible : undefined;
    const remedy = builtIn ? "Writes in flight were cut off: end them sooner" : remedies[kind];
    const limit = node.definition.teardownTimeoutMs === undefined ? option : "teardownTimeoutMs";
    return builtIn?.remedy?.() ?? `${remedy}${advice}, or raise ${limit}.`;
  }

  wait(wait: Wait): void {
    if (wait.kind === "leases") serveQueued(wait.node.cell);
    this.waits.start(wait);
  }

  restart(_node: Node): void {}

  lends(_node: Node): boolean {
    return false;
  }

  /** Called whenever no wait delays it and no node is ready. */
  protected calm(): void {}

  /** Called when the last node has gone. */
  protected end(): void {
    this.options.done?.();
  }

  // The loop.

  /** Marks the roots and all that use them, and takes those with no marked user until none is left. */
  run(roots: readonly Node[]): void {
    for (const root of roots) this.marks.mark(root, 0);
    realm.teardowns++;
    this.begin(roots);
    this.#advancing = false;
    this.#advance();
  }

  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    const { waits, marks } = this;
    do {
      for (let node = this.#next(); node; node = this.#next()) takeTurn(this, node);
      if (!waits.delaying.size) this.calm();
      if (waits.all.size) continue;
      // The line is only a cache, so it is the graph that says whether anything is left.
      for (const node of marks.all.keys()) if (marks.isReady(node)) this.touch(node);
    } while (this.#touched.length);
    if (waits.all.size) {
      this.#advancing = false;
      return;
    }
    const nodes = [...marks.all.keys()];
    realm.teardowns--;
    realm.claiming.delete(this);
    for (const node of nodes) marks.unmark(node);
    this.end();
    // What it only looked through may have lost its last user.
    for (const node of nodes) if (node.stage.phase === "live") reviewIdle(node.cell);
  }

  /** The node whose turn has come, if any: one at a time, unless they may go together. */
  #next(): Node | undefined {
    const { marks, waits } = this;
    const line = this.#line;
    for (const node of this.#touched.splice(0)) {
      waits.review(node);
      for (const each of waits.review(node.cell) ? nodesOf(node.cell) : []) line.add(each);
      line.add(node);
    }
    const isBusy = waits.delaying.size > 0;
    if (!isBusy) for (const node of this.#latecomers.splice(0)) line.add(node);
    for (let entry = line.peek(); entry; line.pop(), entry = line.peek()) {
      const node = entry[2];
      if (waits.all.has(isAwaitedByHolder(this, node) ? node.cell : node)) continue;
      if (!this.#isLateResult(node)) {
        if (isBusy && !this.#goesWithLast(entry)) break;
        const generation = marks.all.get(node) as number;
        if (isBusy && generation > this.#generation) {
          this.#latecomers.push(node);
          continue;
        }
        this.#last = entry;
        this.#generation = generation;
      }
      line.pop();
      this.current = node;
      return node;
    }
    return undefined;
  }

  /** Creations are told to stop together, and each ends at its own pace: it may take long to obey. */
  #goesWithLast(entry: Entry): boolean {
    const last = this.#last;
    return entry[0] === last?.[0] && (this.concurrent || (isCreation(entry) && isCreation(last)));
  }

  /** Whether it is what a creation made after this teardown had abandoned it, in its turn. */
  #isLateResult(node: Node): boolean {
    return isAbandoned(node) && node.closer === this && node.stage.phase === "live";
  }

  /** A late result comes first, and so does one that another is disposing, so that two do not overlap. */
  #goesFirst(node: Node): boolean {
    if (isAbandoned(node)) return this.#isLateResult(node);
    return node.stage.phase === "disposing" && !this.concurrent;
  }

  /** Marks a node that has come meanwhile. A creation is refused if it is one revival too many. */
  protected admit(node: Node): void {
    const isRevival = node.stage.phase === "creating" && !isAbandoned(node) && this.takes(node);
    if (isRevival && this.#generation >= this.#limit) {
      const detail =
        "was not revived: disposers keep reviving singletons endlessly. Use peek() in one of them.";
      const error = errorOf(node.cell, this.refusal, detail);
      // Instances that were there from the start may still revive others, but no chain starts anew.
      this.#limit = 1;
      const reviver = this.current as Node;
      teardownFailed(reviver, disposeFailedError(reviver, error), 0, [this]);
      throw error;
    }
    this.marks.mark(node, this.#generation + 1);
  }

  // What the rest of the core tells it and asks of it. `Run` explains each.

  consider(node: Node, origin = node): void {
    if (this.marks.all.has(origin) || this.claims(node)) this.admit(node);
  }

  relink(user: Node, node: Node): void {
    if (this.marks.spreadsTo(user, node)) this.admit(user);
    // If it is a creation in flight, its new user moves up in the line (rule 4).
    this.touch(node);
  }

  reconsider(node: Node): void {
    const isMarkedFor = (need: Node) => this.marks.all.has(need) && this.follows(node, need);
    if (this.claims(node) || [...(node.needs?.keys() ?? [])].some(isMarkedFor)) return;
    this.marks.unmark(node);
  }

  touch(node: Node): void {
    this.#touched.push(node);
  }

  wake(node: Node): void {
    this.touch(node);
    this.#advance();
  }

  blockersOf(node: Node): Node[] {
    const { marks, waits, concurrent } = this;
    const users = marks.all.has(node) ? [...marks.usersOf(node)] : [];
    if (node.stage.phase === "disposing") return users;
    // A latecomer waits for all that is being awaited, even of its own longevity.
    const cameMeanwhile = !!marks.all.get(node);
    const goesWith = (other: Node) =>
      (concurrent || (isAbandoned(other) && isAbandoned(node))) &&
      other.definition.lifetime.longevity === node.definition.lifetime.longevity;
    const awaited = Array.from(waits.delaying.values(), (wait) => wait.node);
    return [...users, ...awaited.filter((other) => cameMeanwhile || !goesWith(other))];
  }
}
