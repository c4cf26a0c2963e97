// Compiled, never run: the context of `create`, the axes of replacing, disposers by name, `AnyHandle`.
import {
  type AnyHandle,
  type AsyncHandle,
  type AsyncMethods,
  access,
  attempt,
  type CreateContext,
  category,
  creation,
  type Handle,
  type HandleFor,
  type InstanceContext,
  invalidate,
  keyed,
  refresh,
  replacement,
  Singleton,
  type SingletonOptions,
  type SyncHandle,
  scope,
  singleton,
  singletonOf,
  threading,
} from "policy-singleton";
import type { Equals } from "ts-toolbelt/out/Any/Equals.js";

declare function is<Expected>(): <Actual>(
  actual: Actual,
  ...proof: Equals<Actual, Expected> extends 1 ? [] : [differs: Expected]
) => void;

declare class Pool {
  constructor(signal?: AbortSignal);
  size: number;
  count(): number;
  end(): Promise<void>;
  end(callback: () => void): void;
  close(force?: boolean): void;
}
const waiting = attempt.timeout(1000);
const plain = attempt.detached;
const { overlapping } = replacement;

// The context.
singleton({ create: (context) => is<InstanceContext>()(context) });
is<SyncHandle<Pool>>()(singleton({ create: ({ signal }: CreateContext) => new Pool(signal) }));
is<SyncHandle<Pool>>()(singleton({ create: ({ closing }: InstanceContext) => new Pool(closing) }));
is<SyncHandle<number>>()(singleton({ create: (_context: unknown) => 1 }));
declare function overloaded(): number;
declare function overloaded(url: string): number;
is<SyncHandle<number>>()(singleton({ create: overloaded }));
is<SyncHandle<number>>()(singleton({ create: (_options?: { size?: number }) => 1 }));

// Options of the type `any` are taken for the defaults.
is<Pool>()(singletonOf(Pool, JSON.parse("{}")).get());

// Attempts, replacement and the time limit: in a definition, a category and on classes.
export const remote = category({
  threading: threading.async,
  attempt: [waiting, plain],
  replacement: overlapping,
  teardownTimeoutMs: 100,
});
export const patient = category({ attempt: waiting });
is<AsyncHandle<Pool>>()(singleton({ ...remote, create: async ({ signal }) => new Pool(signal) }));
is<AsyncHandle<Pool>>()(
  singleton({ ...patient, threading: threading.async, create: () => new Pool() }),
);
is<AsyncHandle<Pool>>()(singleton<Pool, typeof remote>({ ...remote, create: () => new Pool() }));
is<SyncHandle<Pool>>()(
  singleton({ attempt: plain, replacement: overlapping, create: () => new Pool() }),
);
is<SyncHandle<Pool>>()(singleton({ attempt: [], teardownTimeoutMs: 1, create: () => new Pool() }));
is<SyncHandle<Pool>>()(singleton<Pool>({ attempt: [plain], create: () => new Pool() }));
is<SyncHandle<number>>()(
  singleton({ attempt: [plain, { axis: "attempt", run: (next) => next() }], create: () => 1 }),
);
is<AsyncHandle<number>>()(
  singleton({
    attempt: waiting,
    threading: { axis: "threading", waits: true, wrap: (_slot) => ({}) },
    create: () => 1,
  }),
);
is<Promise<Pool>>()(singletonOf(Pool, { ...remote, dispose: "end" }).get());
export class Queue extends Singleton({ ...remote, dispose: "drain" }) {
  drain() {}
}
is<Promise<Queue>>()(Queue.get());
is<SyncHandle<Pool>>()(singleton({ attempt: attempt.cooldown(), create: () => new Pool() }));

// A policy that changes no type may differ from the type argument.
type Remote = typeof remote;
const cooling = { ...remote, attempt: attempt.cooldown() };
const create = () => new Pool();
is<AsyncHandle<Pool>>()(
  singleton<Pool, Remote>({ ...remote, attempt: attempt.cooldown(), create }),
);
is<AsyncHandle<Pool>>()(singleton<Pool, Remote>({ ...remote, attempt: undefined, create }));
is<AsyncHandle<Pool>>()(singleton<Pool, Remote>({ ...remote, attempt: [plain], create }));
is<AsyncHandle<Pool>>()(keyed<Pool, string, Remote>({ ...cooling, create })("a"));
is<AsyncHandle<Pool>>()(singletonOf<Pool, Remote>(Pool, cooling));
class Cooled extends Singleton<Remote>(cooling) {}
is<Promise<Cooled>>()(Cooled.get());
declare function define<T, P>(options: SingletonOptions<T, P>): HandleFor<T, P>;
is<AsyncHandle<Pool>>()(define<Pool, Remote>({ ...cooling, create }));
const early = category({
  creation: creation.eager,
  scope: scope.global,
  access: access.forwarding,
});
const late = { creation: creation.lazy, scope: scope.module, access: access.direct };
is<SyncHandle<Pool>>()(singleton<Pool, typeof early>({ ...late, create }));
is<SyncHandle<Pool>>()(singleton<Pool, typeof late>({ ...early, name: "pool", create }));
is<SyncHandle<Pool>>()(keyed<Pool, string, typeof early>({ ...late, create })("a"));
declare const stored: SingletonOptions<Pool, Remote>;
is<AsyncHandle<Pool>>()(singleton(stored));
is<AsyncHandle<Pool>>()(singleton<Pool, Remote>({ ...stored, name: "pool" }));
export const policiesOf = <T, P>(options: SingletonOptions<T, P>): P => options;

// A disposer by name, before or after a `create` that uses its context.
export const pool = singleton({ create: () => new Pool(), dispose: "close" });
is<SyncHandle<Pool>>()(pool);
is<SyncHandle<Pool>>()(singleton({ dispose: "end", create: ({ signal }) => new Pool(signal) }));
export const later = singleton({
  ...remote,
  create: async ({ signal }) => new Pool(signal),
  dispose: "end",
});
is<AsyncHandle<Pool>>()(later);
singleton<Pool>({ create: () => new Pool(), dispose: "end" });
singleton({ create: () => JSON.parse("{}"), dispose: "anything" });

// A family of keys as a dependency.
declare const family: { (key: string): AsyncHandle<Pool>; keys(): string[] };
singleton({ create: () => 1, dependsOn: [family, family("a"), Queue] });
singleton({ create: () => 1, dependsOn: () => [family, pool] });

// AnyHandle.
declare function read<T>(handle: AnyHandle<T>): T;
const guarded = singleton({ threading: threading.exclusive, create: () => new Pool() });
export const pools: AnyHandle<Pool>[] = [pool, later];
export const views: AnyHandle<AsyncMethods<Pool>> = guarded;
export const all: AnyHandle[] = [pool, later, guarded];
is<Pool>()(read(pool));
is<Pool>()(read(later));
is<AsyncMethods<Pool>>()(read(guarded));
for (const handle of pools) {
  is<Pool>()(await handle.get());
  is<Pool>()((await handle.acquire()).value);
  is<number>()(await handle.with(async (it) => it.size));
}
export const using = async <T, R>(handle: AnyHandle<T, T>, use: (it: T) => R) => handle.with(use);
// @ts-expect-error It gives a Pool.
export const wrong: AnyHandle<string> = later;
export const closing = <T extends { close(): void }>(create: () => T): T =>
  singleton({ create, dispose: "close" }).get();

// invalidate() and refresh().
class Settings extends Singleton({ access: access.readonly }) {
  hosts = ["a"];
  private constructor() {
    super();
  }
}
const frozen = singleton({ access: access.readonly, create: () => ({ hosts: ["a"] }) });
declare const bare: Handle;
is<void>()(invalidate(pool));
invalidate(pool, pool.peek());
invalidate(later, await later.get());
invalidate(guarded, (await guarded.acquire()).value);
invalidate(frozen, frozen.get());
invalidate(family("a"), new Pool());
invalidate(Queue, await Queue.get());
invalidate(Settings, Settings.get());
invalidate(bare, bare.peek());
for (const each of [pool, later, Queue, Settings, bare]) is<Promise<void>>()(refresh(each));
export async function broken<T>(handle: AsyncHandle<T>, any: AnyHandle<T, T>) {
  invalidate(handle, await handle.get());
  await any.with((instance) => invalidate(any, instance));
}
// @ts-expect-error The `await` is missing.
invalidate(later, later.get());
// @ts-expect-error It is another singleton's instance.
invalidate(Queue, pool.get());
// @ts-expect-error A view does not say which instance it came from.
invalidate(guarded, await guarded.get());
// @ts-expect-error An instance is no handle.
invalidate(pool.get());
// @ts-expect-error A family needs a key.
refresh(family);
