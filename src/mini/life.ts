/** One instance, from the call of `create` to the end of its disposer. The holder decides when. */
import { SingletonError } from "../contract/errors.js";
import type { Provision } from "../contract/policies.js";
import type { InstanceContext } from "../contract/types.js";
import { asyncDisposeSymbol, disposeSymbol } from "../platform/host.js";
import { probe } from "../platform/probe.js";
import { isThenable } from "../support/leases.js";
import { type Definition, needs, needsMain } from "./definition.js";

/** A call that may have to wait: in the holder's queue, and then for a creation. */
export interface Call {
  readonly use: "get" | "lease" | "start" | "destroy";
  /** Those of `create(...args)`. */
  readonly args?: unknown[] | undefined;
  promise?: Promise<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
  /** The instance whose end it waits for. It does not fall back on that one. */
  awaited?: Life | undefined;
  /** How many of the creations that it waited for were abandoned. */
  restarts: number;
}

export interface Life {
  readonly name: string;
  readonly definition: Definition;
  readonly args: unknown[] | undefined;
  phase: "creating" | "live" | "disposing" | "over";
  /** Its teardown has begun: it gives no more leases. */
  closing?: boolean;
  /** It is broken or abandoned: nobody gets it. */
  withdrawn?: boolean;
  /** Why its creation was given up. */
  abandoned?: unknown;
  /** Why the result of `create` will be disposed and not given out. */
  spoilt?: unknown;
  /** The outcome of the `destroy()` that leaves the singleton destroyed after it. */
  destruction?: Promise<void> | undefined;
  /** The calls that wait for its creation. */
  waiters?: Set<Call> | undefined;
  /** Something has stopped using it meanwhile, so it may be born idle. */
  deserted?: boolean;
  provision?: Provision | undefined;
  /** The instance as the access policy exposes it. */
  view?: unknown;
  leases: number;
  /** A bare `get()` has given it out, so it is never idle. */
  pinned?: boolean;
  controller?: AbortController;
  /** What is called before its disposer. */
  beforeDisposal?: (() => void)[];
  /** What is called when it is over. */
  afterwards?: (() => void)[];
  /** Collects the failures of its disposer for a `destroy()`. Without one, they go to stderr. */
  failures?: unknown[];
  /** The failure of a creation that has no caller but the `destroy()` that asked for it. */
  failed?: [unknown];
}

/** The lives whose `create` or disposer is on the call stack, outermost first. */
export const running: Life[] = [];

export function runAs<Result>(life: Life, code: () => Result): Result {
  running.push(life);
  try {
    return code();
  } finally {
    running.pop();
  }
}

/** Made on first use, since most calls of `create` never read their signal. */
export function controllerOf(life: Life): AbortController {
  life.controller ??= new AbortController();
  return life.controller;
}

/** The first argument of `create`. What `/mini` leaves out is refused, never ignored. */
export class Context implements InstanceContext {
  readonly #life: Life;
  declare readonly invalidate: () => void;

  constructor(life: Life, invalidate: () => void) {
    this.#life = life;
    this.invalidate = invalidate;
  }

  get signal(): AbortSignal {
    return controllerOf(this.#life).signal;
  }

  get closing(): never {
    throw needsMain(this.#life.name, "closing");
  }

  get defer(): never {
    throw needsMain(this.#life.name, "defer");
  }

  get expireIn(): never {
    throw needsMain(this.#life.name, "expireIn");
  }

  get refreshIn(): never {
    throw needsMain(this.#life.name, "refreshIn");
  }
}

/** Pairs the result of `create` with its disposer. */
export function toProvision(life: Life, value: unknown): Provision {
  const { dispose } = life.definition;
  if (typeof dispose === "function") return { value, dispose: () => dispose(value) };
  const named = dispose && methodOf(value, dispose);
  if (dispose && !named) life.spoilt ??= needs(life.name, "a function or a method as its dispose");
  return {
    value,
    dispose: named || methodOf(value, asyncDisposeSymbol()) || methodOf(value, disposeSymbol()),
  };
}

function methodOf(value: unknown, key: PropertyKey): (() => unknown) | undefined {
  if (typeof probe(value, key) !== "function") return undefined;
  return () => (value as Record<PropertyKey, () => unknown>)[key]?.();
}

/** Runs the disposer and then `done`: at once, unless the disposer gives a promise. */
export function runDisposer(life: Life, { dispose }: Provision, done?: () => void): void {
  const fail = (cause: unknown) => {
    const detail = `failed in its disposer: ${probe(cause, "message") ?? "see the cause."}`;
    const failure = new SingletonError("DISPOSE_FAILED", life.name, detail, { cause });
    if (life.failures) life.failures.push(failure);
    else console.error(failure);
    done?.();
  };
  try {
    const result = dispose && runAs(life, dispose);
    if (isThenable(result)) return void Promise.resolve(result).then(() => done?.(), fail);
  } catch (cause) {
    fail(cause);
    return;
  }
  done?.();
}

/** Settles as `destroy()` does, when the life is over. */
export function outcomeOf(life: Life): Promise<void> {
  life.failures ??= [];
  const { failures } = life;
  return new Promise((resolve, reject) => {
    const settle = () => {
      const { failed } = life;
      const [failure] = failures as Error[];
      if (failure) reject(new AggregateError([...(failed ?? []), failure], failure.message));
      else if (failed) reject(failed[0]);
      else resolve();
    };
    life.afterwards = [...(life.afterwards ?? []), settle];
  });
}
