/** What handles, policies and other copies of `/mini` see of a holder. */
import { SingletonError } from "../contract/errors.js";
import type { Operations, Slot } from "../contract/policies.js";
import type { Lease, LeaseOptions, State, TeardownOptions } from "../contract/types.js";
import type { Definition } from "./definition.js";
import { needsMain, report } from "./errors.js";
import { checkCreation, checkCycle, dropExpired, enqueue, request } from "./holder.js";
import { changed, type Holder, keep, reachable, supersedes } from "./records.js";
import { close, endOf, withdraw } from "./teardown.js";

let unnamed = 0;

export class MiniSlot implements Slot {
  // Other copies of `/mini` use these four and `define`, so they are a format.
  declare readonly name: string;
  /** The newest. */
  declare definition: Definition;
  /** What a handle calls: the slot's own operations, unless the threading policy wraps them. */
  declare operations: Operations;
  /** Each is called when `state` or `peek()` may have changed. */
  declare watchers?: Set<() => void>;

  /** Not `#private`, because wrapped operations inherit from the slot. */
  declare readonly holder: Holder;

  constructor(definition: Definition) {
    this.name = definition.name ?? `unnamed#${++unnamed}`;
    this.holder = {
      name: this.name,
      slot: this,
      definition,
      life: undefined,
      isDestroyed: false,
      kept: undefined,
      answer: undefined,
      queue: [],
      idle: undefined,
    };
  }

  /** Makes `definition` the newest. Its scope may want the instance replaced at the next use. */
  define(definition: Definition): void {
    const { holder } = this;
    const earlier = holder.definition;
    const wrapped = definition.threading.wrap?.(this);
    this.operations = wrapped ? Object.setPrototypeOf(wrapped, this) : this;
    this.definition = holder.definition = definition;
    if (supersedes(holder, earlier)) {
      holder.isDestroyed = false;
      if (holder.life) holder.life.destruction = undefined;
    }
    keep(holder, holder.kept);
    changed(holder);
  }

  get state(): State {
    const { life, isDestroyed } = this.holder;
    if (!life) return isDestroyed ? "destroyed" : "virgin";
    if (life.isClosing) return "destroying";
    return life.phase === "creating" ? "creating" : "active";
  }

  get hasInstance(): boolean {
    const life = reachable(this.holder);
    return !!life && !life.provision?.expired?.();
  }

  get shuttingDown(): boolean {
    return false;
  }

  get(): unknown {
    return this.holder.answer ?? request(this.holder, "get");
  }

  peek(): unknown {
    return this.holder.slot.hasInstance ? this.holder.life?.exposed : undefined;
  }

  create(...args: unknown[]): unknown {
    return request(this.holder, "get", args);
  }

  acquire(options?: LeaseOptions): Lease<unknown> {
    return request(this.holder, "lease", undefined, options) as Lease<unknown>;
  }

  destroy(options?: TeardownOptions): Promise<void> {
    return enqueue(this.holder, "destroy", undefined, options) as Promise<void>;
  }

  start(): unknown {
    return request(this.holder, "start");
  }

  keepAlive(): never {
    throw needsMain(this, "keepAlive");
  }

  instance(): unknown {
    const { holder } = this;
    const { life } = holder;
    if (!holder.definition.threading.waits) {
      request(holder, "start");
      // Only an instance that this call has made is pinned by it.
      if (holder.life !== life) request(holder, "get");
    } else if (!holder.slot.hasInstance) {
      dropExpired(holder);
      checkCycle(holder);
      checkCreation(holder);
      throw new SingletonError("NOT_CREATED", holder.name, "has no instance. Await get() first.");
    }
    return holder.life?.provision?.value;
  }

  invalidate(instance?: unknown): void {
    withdraw(this.holder, instance);
  }

  reset(timeoutMs?: unknown): Promise<void> {
    const { life } = this.holder;
    if (timeoutMs !== undefined) throw needsMain(this, "timeoutMs");
    if (!life) return Promise.resolve();
    const ended = endOf(life);
    close(life, "retry");
    return ended;
  }

  report(error: unknown): void {
    report(error);
  }

  onDispose(listener: () => void): boolean {
    const life = reachable(this.holder);
    if (life) life.beforeDisposal = [...(life.beforeDisposal ?? []), listener];
    return !!life;
  }

  memo<T>(key: string | symbol, make: () => T): T {
    const { holder } = this;
    holder.memos ??= new Map();
    if (!holder.memos.has(key)) holder.memos.set(key, make());
    return holder.memos.get(key) as T;
  }
}
