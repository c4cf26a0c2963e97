import type { Slot } from "../../contract/policies.js";
import type { Lease, LeaseOptions, State, TeardownOptions } from "../../contract/types.js";
import { checkDuration } from "../../support/checks.js";
import { isUsed, keepsBusy, markBusy } from "../graph/idle.js";
import { leased, takeHold, takeLease } from "../instance/leases.js";
import { answerWith, recordCaller, type Use } from "../request/answers.js";
import { checkCreation, dropExpired, useDeadReference } from "../request/decide.js";
import { destroy } from "../request/destroy.js";
import { invalidateCurrent, invalidateNode } from "../request/invalidate.js";
import { requestLater } from "../request/later.js";
import { requestNow } from "../request/now.js";
import {
  fakeOf,
  instanceOf,
  isDestroyed,
  isShuttingDown,
  nameOf,
  reachable,
  stateOf,
  successorOf,
} from "../state/cell.js";
import { reportPolicyFailure } from "../state/events.js";
import { abort, currentFrame } from "../state/frames.js";
import { errorOf } from "../state/messages.js";
import type { Cell, Live, Node } from "../state/records.js";
import { nodeAtHand, rememberedAnswer } from "../state/shortcuts.js";
import { reset } from "../teardown/kinds/reset.js";

function request(cell: Cell, use: Use, args?: unknown[], options?: LeaseOptions): unknown {
  const answer = cell.definition.threading.waits ? requestLater : requestNow;
  return answer(cell, use, args, options);
}

/** The public face of a cell: all that a policy can see of the core. */
export class CellSlot implements Slot {
  // Not #private: a threading policy's operations inherit from the slot.
  declare private readonly cell: Cell;

  constructor(cell: Cell) {
    this.cell = cell;
  }

  get name(): string {
    return nameOf(this.cell);
  }

  get state(): State {
    return stateOf(this.cell);
  }

  get hasInstance(): boolean {
    return !!instanceOf(this.cell);
  }

  get shuttingDown(): boolean {
    return isShuttingDown(this.cell.definition.registry);
  }

  get epoch(): number {
    return this.cell.definition.registry.epoch;
  }

  get(): unknown {
    return rememberedAnswer(this.cell) ?? request(this.cell, "get");
  }

  peek(): unknown {
    return instanceOf(this.cell)?.view;
  }

  create(...args: unknown[]): unknown {
    return request(this.cell, "get", args);
  }

  destroy(options?: TeardownOptions): Promise<void> {
    return destroy(this.cell, options);
  }

  acquire(options?: LeaseOptions): Lease<unknown> | Promise<Lease<unknown>> {
    const node = options === undefined && nodeAtHand(this.cell);
    if (!node) return request(this.cell, "lease", undefined, options) as Lease<unknown>;
    const lease = takeLease(node, (node.stage as Live).view);
    return node.definition.threading.waits ? Promise.resolve(lease) : lease;
  }

  keepAlive(): Lease<undefined> {
    const { cell } = this;
    if (isDestroyed(cell) && !fakeOf(cell)) useDeadReference(cell, currentFrame());
    return takeHold(cell);
  }

  start(): unknown {
    return request(this.cell, "start");
  }

  invalidate(instance?: unknown): void {
    invalidateCurrent(this.cell, instance);
  }

  /** For the context of `create`, which acts on its own instance. */
  invalidateNode(node: Node): void {
    invalidateNode(node);
  }

  refresh(): Promise<void> {
    return requestLater(this.cell, "refresh") as Promise<void>;
  }

  instance(): unknown {
    const { cell } = this;
    const node = nodeAtHand(cell);
    if (node) return (node.stage as Live).value;
    if (!cell.definition.threading.waits) return request(cell, "member");
    dropExpired(cell);
    const caller = recordCaller(cell);
    const fake = fakeOf(cell);
    if (fake) return fake.value;
    if (reachable(cell.life)) return answerWith(cell.life as Node, "member", false, caller);
    if (cell.bridge?.stage.phase === "live") return cell.bridge.stage.value;
    checkCreation(cell, caller, undefined);
    throw errorOf(cell, "NOT_CREATED", "has no instance now. Await get() first.");
  }

  reset(timeoutMs?: number | (() => number)): Promise<void> {
    const { life } = this.cell;
    const given = typeof timeoutMs === "function" ? timeoutMs : () => timeoutMs as number;
    if (typeof timeoutMs !== "function") checkDuration(this.name, "timeoutMs", timeoutMs);
    const limits = timeoutMs !== undefined && { timeoutMs: Infinity, atMostMs: given };
    // A refresh in flight is let finish, and its instance goes too.
    const awaited = successorOf(this.cell);
    if (!life) {
      // The idle time has ended between the two instances of a refresh. The next gets its own.
      markBusy(this.cell);
      return Promise.resolve();
    }
    const { lifetime, family } = life.definition;
    const isIdle = lifetime.onIdle && !isUsed(life);
    // A family resets a member only to evict it.
    const reason = isIdle || family ? "idle" : "reset";
    const spares = (user: Node, node: Node) => !!isIdle && node === life && !keepsBusy(user, node);
    return new Promise((done) => reset(life, { ...limits, reason, spares, awaited, done }));
  }

  report(error: unknown): void {
    reportPolicyFailure(this.cell, error);
  }

  onDispose(listener: () => void): boolean {
    const live = reachable(this.cell.life);
    if (live) live.listeners = [...(live.listeners ?? []), listener];
    return !!live;
  }

  replaced(lease?: Lease<unknown> & { [leased]?: Node }): AbortSignal | undefined {
    const { life } = this.cell;
    const node = lease ? lease[leased] : reachable(life) && life;
    if (!node) return undefined;
    node.replaced ??= new AbortController();
    if (node.isReplaced) abort(node.replaced);
    return node.replaced.signal;
  }

  memo<T>(key: string | symbol, make: () => T): T {
    this.cell.memos ??= new Map();
    const { memos } = this.cell;
    if (!memos.has(key)) memos.set(key, make());
    return memos.get(key) as T;
  }
}
