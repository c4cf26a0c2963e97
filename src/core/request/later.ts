import type { SingletonError } from "../../contract/errors.js";
import type { LeaseOptions } from "../../contract/types.js";
import { bindsToRequests } from "../../platform/host.js";
import { checkLeaseOptions } from "../../support/checks.js";
import { limitWait } from "../../support/leases.js";
import { refuseDeadlock } from "../graph/deadlock.js";
import { depend } from "../graph/edges.js";
import { reviewIdle } from "../graph/idle.js";
import { open } from "../instance/life.js";
import {
  dropArguments,
  fakeOf,
  isUsable,
  keptArguments,
  nameOf,
  reachable,
  successorOf,
} from "../state/cell.js";
import { currentFrame, ifActive } from "../state/frames.js";
import { attempt, drain, enqueue } from "../state/queue.js";
import { realm } from "../state/realm.js";
import {
  asked,
  type Call,
  type Cell,
  type Creating,
  type Definition,
  type Frame,
  type Node,
} from "../state/records.js";
import { rememberAnswer } from "../state/shortcuts.js";
import { isClosing } from "../state/standing.js";
import {
  answerWith,
  answerWithFake,
  pinsInstance,
  recordCaller,
  releaseCaller,
  type Use,
} from "./answers.js";
import { createLater, createNow, publish } from "./birth.js";
import { decide, dropExpired, stillLends } from "./decide.js";

/** A creation whose own work keeps getting its dependency replaced must not start again for ever. */
const mostRestarts = 100;

const ignore = () => {};

/** Answers a call for the instance by a promise, when its turn has come. */
export function requestLater(
  cell: Cell,
  use: Use,
  args?: unknown[],
  options?: LeaseOptions,
): Promise<unknown> {
  const call = new Request(cell, use, args);
  try {
    call.begin(options);
  } catch (error) {
    call.reject(error);
  }
  const { failed } = cell;
  if (!failed || !call.refusedWith(failed.error) || use !== "get") return call.promise;
  // A policy has repeated the last failure. React's `use()` shows it only if it knows the promise.
  if (failed.promise) call.promise.catch(ignore);
  failed.promise ??= call.promise;
  return failed.promise as Promise<unknown>;
}

class Request implements Call {
  readonly cell: Cell;
  readonly promise: Promise<unknown>;
  caller: Frame | undefined;
  joined: Node | undefined;
  stale: Node | undefined;
  readonly #definition: Definition;
  readonly #use: Use;
  readonly #args: unknown[] | undefined;
  #resolve!: (result: unknown) => void;
  #reject!: (error: unknown) => void;
  #stopWaiting: (() => void) | undefined;
  #answeredBy: Node | undefined;
  #failure: { readonly error: unknown } | undefined;
  #pins = false;
  #linksLater = false;
  /** The instance whose end it has waited for. */
  #awaited: Node | undefined;
  #restarts = 0;
  #attempting = false;

  constructor(cell: Cell, use: Use, args: unknown[] | undefined) {
    this.cell = cell;
    this.#definition = cell.definition;
    this.#use = use;
    this.#args = args;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  begin(options: LeaseOptions | undefined): void {
    const { cell } = this;
    const use = this.#use;
    if (options !== undefined) checkLeaseOptions(nameOf(cell), options);
    if (use === "refresh" && reachable(cell.life)) this.stale = cell.life;
    dropExpired(cell);
    // A create() never gets a closing instance, so its caller must not go on account of that one.
    this.#linksLater = !!this.#args && isUsable(cell.life) && isClosing(cell.life) && !fakeOf(cell);
    const identify = use === "refresh" ? releaseCaller : recordCaller;
    const caller = this.#linksLater ? currentFrame() : identify(cell);
    this.caller = caller;
    this.#pins = pinsInstance(cell, caller, use);
    if (options)
      this.#stopWaiting = limitWait(nameOf(cell), options, (error) => this.cancel(error));
    if (caller) {
      caller.calls ??= new Set();
      caller.calls.add(this);
      // It adds no edge, so no cycle in the graph shows that it waits for its own caller.
      if (use === "refresh") realm.innerRefreshes++;
    }
    if (!(this.#goesFirst() && attempt(this))) enqueue(cell, this);
    refuseDeadlock(this);
    if (use === "get" && !this.#failure) this.#share();
  }

  /** Lets later calls of `get()` have the same promise, if they would have nothing to add. */
  #share(): void {
    // A pending promise dies with its request on Cloudflare Workers, and with its caller's teardown.
    const canSharePending = !this.caller && !bindsToRequests();
    const node = this.#answeredBy ?? (canSharePending ? this.joined : undefined);
    if (node && (this.#pins || node.pinned)) rememberAnswer(node, this.promise);
  }

  refusedWith(error: unknown): boolean {
    return !!this.#failure && this.#failure.error === error;
  }

  /** Whether it skips the queue, where the calls may be waiting for its caller or for a successor. */
  #goesFirst(): boolean {
    const { life } = this.cell;
    if (!life) return false;
    if (ifActive(this.caller)) return life.stage.phase !== "disposing";
    if (this.#args || !isUsable(life)) return false;
    return isClosing(life)
      ? this.#use === "get" || (this.#use === "lease" && stillLends(life))
      : !!successorOf(this.cell);
  }

  skip(): void {
    const { queue } = this.cell;
    if (!queue?.tasks.has(this) || !this.#goesFirst() || !attempt(this)) return;
    queue.tasks.delete(this);
    drain(this.cell);
  }

  attempt(): boolean {
    // While it takes effect it is still in the queue, and the code that it runs may come back to it.
    if (this.#attempting) return false;
    this.#attempting = true;
    try {
      return this.#takeEffect();
    } finally {
      this.#attempting = false;
    }
  }

  #takeEffect(): boolean {
    const { cell } = this;
    const use = this.#use;
    const args = this.#args;
    const caller = ifActive(this.caller);
    const fake = fakeOf(cell);
    if (fake) {
      this.#link();
      this.#settle(use === "refresh" ? undefined : answerWithFake(fake, use));
      return true;
    }
    dropExpired(cell);
    const decision = decide(cell, caller, use, args, this.stale);
    // A teardown that it began may have refused it, for the deadlock so made.
    if (this.#failure) return true;
    // A call that is waiting for the next instance does not fall back on the one that is leaving.
    const isLeaving = decision === this.#awaited && isClosing(decision) && !caller?.node.runs;
    if (decision === "wait" || isLeaving) {
      this.#awaited = cell.life;
      return false;
    }
    this.#link();
    if (decision !== "create") {
      if (decision.stage.phase === "creating") this.#join(decision, decision.stage);
      else this.deliver(decision);
      return true;
    }
    if (!cell.definition.threading.waits) {
      const node = createNow(cell, args ?? keptArguments(cell), () => !this.#failure);
      this.deliver(node);
      publish(node);
      if (use === "refresh") reviewIdle(cell);
      return true;
    }
    const node = open(cell, args ?? keptArguments(cell));
    const stage = node.stage as Creating;
    try {
      this.#join(node, stage);
      if (use === "refresh") stage.deserted = true;
      createLater(node, stage);
    } catch (error) {
      // Only a stack overflow comes here. Without a call, this leaves the singleton usable.
      node.stage = { phase: "over" };
      if (cell.life === node) cell.life = undefined;
      if (cell.next === node) cell.next = undefined;
      throw error;
    }
    // Abandoned before its first await: the call keeps its place for the next instance.
    return !!this.joined || !!this.#failure;
  }

  #link(): void {
    const { caller, cell } = this;
    // Also if `create` has ended meanwhile: its instance may have kept the promise.
    if (!this.#linksLater || caller?.phase !== "creating" || caller.node.stage.phase === "over")
      return;
    depend(caller.node, cell, asked);
    this.#pins = false;
  }

  #join(node: Node, stage: Creating): void {
    this.joined = node;
    stage.waiters ??= new Set();
    stage.waiters.add(this);
  }

  #end(): void {
    this.#stopWaiting?.();
    if (this.stale) dropArguments(this.cell);
    this.stale = undefined;
    if (this.caller?.calls?.delete(this) && this.#use === "refresh") realm.innerRefreshes--;
  }

  #settle(result: unknown): void {
    this.#end();
    this.#resolve(result);
  }

  deliver(node: Node): void {
    try {
      this.#settle(answerWith(node, this.#use, this.#pins, this.caller, this.#definition));
      this.#answeredBy = node;
    } catch (error) {
      this.reject(error);
    }
  }

  reject(error: unknown): void {
    this.#end();
    this.#failure ??= { error };
    this.#reject(error);
  }

  cancel(error: unknown): void {
    const { cell, joined } = this;
    const stage = joined?.stage;
    // Teardown is no failure of code that only warmed the singleton up and never looked.
    if (error === this.caller?.node.whyAbandoned) this.promise.catch(ignore);
    this.reject(error);
    cell.queue?.tasks.delete(this);
    if (stage?.phase === "creating" && stage.waiters?.delete(this)) reviewIdle(cell);
    drain(cell);
  }

  abandon(error: SingletonError, retry: boolean): boolean {
    this.joined = undefined;
    if (retry && ++this.#restarts < mostRestarts) return true;
    this.promise.catch(ignore);
    this.reject(error);
    return false;
  }
}
