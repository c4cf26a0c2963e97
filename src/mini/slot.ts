/** What handles, policies and other copies of `/mini` see of a holder. */
import type { Lease, LeaseOptions, State, TeardownOptions } from "../contract/types.js";
import type { Definition } from "./definition.js";
import { errorOf, refusal, report } from "./errors.js";
import { Handle } from "./handle.js";
import { checkCreation, checkCycle, dropExpired, enqueue, request } from "./holder.js";
import { changed, type Holder, keep, noCalls, reachable, supersedes } from "./records.js";
import { abandon, endOf, withdraw } from "./teardown.js";
import { running } from "./user-code.js";

let unnamed = 0;

export interface MiniSlot extends Holder {}

/** Other copies of `/mini` use its `name`, `operations`, `watchers` and `define`, so they are a format. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: `define` and `open` set the other fields.
export class MiniSlot {
  declare readonly name: string;
  readonly shuttingDown: boolean = false;
  readonly report: Holder["report"] = report;

  /** `warmAnswer` is a parameter because reading a `let` from a closure costs one check more. */
  constructor(definition: Definition, warmAnswer?: unknown) {
    const get = () => warmAnswer ?? this.operations.get();
    const warm = (answer?: unknown) => {
      warmAnswer = answer;
    };
    this.holder = this;
    this.name = definition.name ?? `unnamed#${++unnamed}`;
    this.newest = definition;
    this.atRest = "virgin";
    this.queue = this.waiters = noCalls;
    // Through constants: V8 puts a function literal that is assigned to a property in the old generation.
    this.getter = get;
    this.warm = warm;
  }

  /** Makes `definition` the newest. Its scope may want the instance replaced at the next use. */
  define(definition: Definition): Handle {
    const earlier = this.newest;
    const wrapped = definition.threading.wrap?.(this);
    this.operations = wrapped ? Object.setPrototypeOf(wrapped, this) : this;
    this.newest = definition;
    if (supersedes(this, earlier)) {
      this.atRest = "virgin";
      this.destruction = undefined;
    }
    keep(this);
    changed(this);
    return new Handle(this);
  }

  get state(): State {
    const { holder } = this;
    return holder.stage ?? holder.atRest;
  }

  get hasInstance(): boolean {
    const { holder } = this;
    return !!reachable(holder) && !holder.provision?.expired?.();
  }

  get(): unknown {
    const { holder } = this;
    // A use from within its own create is a cycle, also if the promise is known.
    if (holder.answer === undefined || holder.provision?.expired || running.includes(holder))
      return request(holder, "get");
    if (holder.provision && holder.operations === holder) holder.warm(holder.answer);
    return holder.answer;
  }

  peek(): unknown {
    const { holder } = this;
    if (holder.hasInstance) return holder.exposed;
    return undefined;
  }

  create(...args: unknown[]): unknown {
    return request(this.holder, "get", undefined, args);
  }

  acquire(options?: LeaseOptions): Lease<unknown> {
    return request(this.holder, "acquire", options) as Lease<unknown>;
  }

  destroy(options?: TeardownOptions): Promise<void> {
    return enqueue(this.holder, "destroy", options) as Promise<void>;
  }

  start(): unknown {
    return request(this.holder, "start");
  }

  keepAlive(): never {
    throw refusal(this, "keepAlive");
  }

  instance(): unknown {
    const { holder } = this;
    const { origin } = holder;
    if (!holder.newest.threading.waits) {
      request(holder, "start");
      // Only an instance that this call has made is pinned by it.
      if (holder.origin !== origin) request(holder, "get");
    } else if (!holder.hasInstance) {
      dropExpired(holder);
      checkCycle(holder);
      checkCreation(holder);
      throw errorOf(holder, "NOT_CREATED", "get");
    }
    return holder.provision?.value;
  }

  invalidate(instance?: unknown): void {
    const { holder } = this;
    if (instance !== undefined && !Object.is(instance, holder.provision?.value)) {
      if (holder.newest.threading.follows && instance === holder.operations.peek())
        throw refusal(holder, "invalidate");
      if (instance !== holder.exposed) return;
    }
    withdraw(holder);
  }

  reset(timeoutMs?: unknown): Promise<void> {
    const { holder } = this;
    if (timeoutMs !== undefined) throw refusal(holder, "timeoutMs");
    const ended = holder.stage && endOf(holder);
    if (ended) abandon(holder, true);
    return Promise.resolve(ended);
  }

  onDispose(listener: () => void): boolean {
    const { holder } = this;
    const hasInstance = !!reachable(holder);
    if (hasInstance) holder.beforeDisposal = [...(holder.beforeDisposal ?? []), listener];
    return hasInstance;
  }

  memo<T>(key: string | symbol, make: () => T): T {
    const { holder } = this;
    holder.memos ??= new Map();
    if (!holder.memos.has(key)) holder.memos.set(key, make());
    return holder.memos.get(key) as T;
  }
}
