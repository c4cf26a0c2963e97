import { checkDuration } from "../support/checks.js";
import { recordCaller } from "./answers.js";
import {
  fakeOf,
  instanceOf,
  isDestroyed,
  isShuttingDown,
  nameOf,
  reachable,
  stateOf,
} from "./cell.js";
import { SingletonError } from "./contract/errors.js";
import type { Slot } from "./contract/policies.js";
import type { Lease, LeaseOptions, State, TeardownOptions } from "./contract/types.js";
import { checkCreation, type Use } from "./decide.js";
import { destroy } from "./destroy.js";
import { reportPolicyFailure } from "./events.js";
import { currentFrame } from "./frames.js";
import type { Cell } from "./layout.js";
import { takeHold } from "./leases.js";
import { deadReferenceError } from "./messages.js";
import { requestLater } from "./request-later.js";
import { requestNow } from "./request-now.js";
import { reset } from "./reset.js";
import { defaultTimeoutMs } from "./teardown.js";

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

  get(): unknown {
    return request(this.cell, "get");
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
    return request(this.cell, "lease", undefined, options) as Lease<unknown>;
  }

  keepAlive(): Lease<undefined> {
    const { cell } = this;
    if (isDestroyed(cell) && !fakeOf(cell)) {
      cell.definition.deadReference.onDeadReference(
        cell.slot,
        deadReferenceError(cell, currentFrame()),
      );
    }
    return takeHold(cell);
  }

  start(): unknown {
    return request(this.cell, "start");
  }

  instance(): unknown {
    const { cell } = this;
    if (!cell.definition.threading.waits) return request(cell, "member");
    const caller = recordCaller(cell);
    const instance = instanceOf(cell);
    if (instance) return instance.value;
    checkCreation(cell, caller, undefined);
    throw new SingletonError("NOT_CREATED", this.name, "has no instance now. Await get() first.");
  }

  reset(timeoutMs: number | (() => number) = defaultTimeoutMs): Promise<void> {
    const { life } = this.cell;
    if (typeof timeoutMs !== "function") checkDuration(this.name, "timeoutMs", timeoutMs);
    const limit = typeof timeoutMs === "function" ? timeoutMs : () => timeoutMs;
    return new Promise((done) => (life ? reset(life, { timeoutMs: limit, done }) : done()));
  }

  report(error: unknown): void {
    reportPolicyFailure(this.cell, error);
  }

  onDispose(listener: () => void): boolean {
    const live = reachable(this.cell.life);
    if (live) live.listeners = [...(live.listeners ?? []), listener];
    return !!live;
  }

  memo<T>(key: string | symbol, make: () => T): T {
    this.cell.memos ??= new Map();
    const { memos } = this.cell;
    if (!memos.has(key)) memos.set(key, make());
    return memos.get(key) as T;
  }
}
