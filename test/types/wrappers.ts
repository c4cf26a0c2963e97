// Compiled, never run: functions around singleton(), and partial fakes.
import {
  type AsyncHandle,
  type AsyncMethods,
  access,
  category,
  createRegistry,
  creation,
  type HandleFor,
  type InstanceContext,
  lifetime,
  type Policies,
  Singleton,
  type SingletonOptions,
  type SyncHandle,
  scope,
  singleton,
  singletonOf,
  type ThreadingPolicy,
  threading,
} from "policy-singleton";
import { override } from "policy-singleton/testing";
import type { Equals } from "ts-toolbelt/out/Any/Equals.js";

declare function is<Expected>(): <Actual>(
  actual: Actual,
  ...proof: Equals<Actual, Expected> extends 1 ? [] : [differs: Expected]
) => void;

declare class Pool {
  constructor(signal?: AbortSignal);
  private secret: string;
  size: number;
  hosts: string[];
  stats: { idle: number; busy: number };
  query(sql: string): string[];
  end(): Promise<void>;
}
const create = () => new Pool();
const service = category({ threading: threading.async, scope: scope.global });
const registry = createRegistry();

// A wrapper that passes its options on.
export function define<T, P = unknown, Args extends unknown[] = []>(
  options: SingletonOptions<T, P, Args>,
): HandleFor<T, P, Args> {
  return singleton(options);
}
is<SyncHandle<Pool>>()(define({ create, dispose: "end" }));
is<AsyncHandle<Pool>>()(
  define({
    ...service,
    name: "db",
    create: async ({ signal }) => new Pool(signal),
    dispose: (pool) => pool.end(),
  }),
);
is<SyncHandle<number, [n: number]>>()(
  define({ creation: creation.explicit, create: (_, n: number) => n }),
);
is<AsyncHandle<Pool>>()(define<Pool, typeof service>({ ...service, name: "db", create }));

// One that adds to them, and one that reads them.
export function inRegistry<T, P = unknown, Args extends unknown[] = []>(
  options: SingletonOptions<T, P, Args>,
): HandleFor<T, P, Args> {
  const name: string | undefined = options.name;
  return singleton<T, P, Args>({ lifetime: lifetime.leaky, ...options, registry, name });
}
is<AsyncHandle<Pool>>()(inRegistry({ ...service, name: "db", create }));
export function waiting<T, P, Args extends unknown[]>(
  options: SingletonOptions<T, P, Args>,
): HandleFor<T, P, Args> {
  // @ts-expect-error The handle would not be the one for `P`.
  return singleton({ ...service, ...options });
}

// Wrappers that take policies apart from `create`.
export function loose<T, P extends object>(name: string, create: () => T, policies: P) {
  return singleton({ ...policies, name, create });
}
is<AsyncHandle<Pool>>()(loose("db", create, { threading: threading.async }));
is<AsyncHandle<Pool>>()(loose("db", async () => new Pool(), service));
is<SyncHandle<Pool>>()(loose("db", create, {}));
is<readonly string[]>()(loose("db", create, { access: access.readonly }).get().hosts);

export function named<T, P extends Policies>(
  name: string,
  create: (context: InstanceContext) => T,
  policies: P,
) {
  return singleton({ ...policies, name, create });
}
is<AsyncHandle<Pool>>()(named("db", create, service));
is<SyncHandle<Pool>>()(named("db", create, { lifetime: lifetime.leaky }));
is<AsyncMethods<Pool>>()(await named("db", create, { threading: threading.exclusive }).get());

export function contextual<P extends Policies>(policies: P) {
  return singleton({
    ...policies,
    create: ({ signal }: InstanceContext) => new Pool(signal),
    dispose: "end",
  });
}
is<AsyncHandle<Pool>>()(contextual({ threading: threading.async }));

export function overService<T, P extends Omit<Policies, "threading">>(
  name: string,
  create: () => Promise<T>,
  policies: P,
) {
  return singleton({ ...service, ...policies, name, create });
}
is<AsyncHandle<Pool>>()(overService("db", async () => new Pool(), { lifetime: lifetime.leaky }));

export function constrained<P extends { threading: ThreadingPolicy }>(policies: P): Promise<Pool> {
  return singleton({ ...policies, create: async () => new Pool() }).get();
}

export function adapted<P extends Policies>(policies: P) {
  return singletonOf(Pool, { ...policies, name: "pool" });
}
is<Promise<Pool>>()(adapted(service).get());
export function base<P extends Policies>(policies: P) {
  return Singleton({ ...policies, name: "base" });
}
class Store extends base(service) {}
is<Promise<Store>>()(Store.get());
export function derive<P extends Policies>(policies: P) {
  return category({ ...policies, registry });
}
is<AsyncHandle<Pool>>()(singleton({ ...derive(service), name: "db", create }));

// What is not known is not claimed.
export function unknowing<P extends object>(policies: P): Pool {
  // @ts-expect-error It may be a promise.
  return singleton({ ...policies, create }).get();
}
declare const flag: boolean;
declare const sometimes: { threading?: ThreadingPolicy };
declare const anything: Policies;
is<Pool | Promise<Pool>>()(singleton({ ...sometimes, create }).get());
is<Pool | Promise<Pool>>()(singleton({ ...(flag ? service : {}), name: "db", create }).get());
is<Pool | Promise<Pool>>()(
  singleton({ threading: flag ? threading.async : undefined, create }).get(),
);
is<Pool | Promise<Pool>>()(
  singleton({ threading: flag ? threading.async : threading.single, create }).get(),
);
is<Pool | Promise<AsyncMethods<Pool>>>()(
  singleton({ threading: flag ? threading.exclusive : threading.single, create }).get(),
);
is<Promise<Pool> | Promise<AsyncMethods<Pool>>>()(
  singleton({ threading: flag ? threading.exclusive : threading.async, create }).get(),
);
is<unknown>()(singleton({ ...anything, create }).get());
class Maybe extends Singleton(sometimes) {}
is<Maybe | Promise<Maybe>>()(Maybe.get());

// Partial fakes.
const db = singleton({ ...service, name: "db", create });
await override(db, { query: (sql) => [sql.trim()] });
await override(db, {});
await override(db, { stats: { idle: 1 } });
await override(db, new Pool());
await override(Store, {});
await override(singleton({ create: () => 1 }), 2);
await override(singleton({ create: () => (n: number) => n }), (n) => n + 1);
await override(singleton({ create: (): Pool | null => null }), { size: 1 });
await override(singleton({ create, threading: threading.exclusive }), { query: () => [] });
export async function faking<T>(handle: SyncHandle<T>, fake: T) {
  await override(handle, fake);
}
// @ts-expect-error A member that it has is checked.
await override(db, { size: "1" });
// @ts-expect-error So is a method's result.
await override(db, { query: () => 1 });
// @ts-expect-error There is no such member.
await override(db, { qurey: () => [] });
// @ts-expect-error A list is whole.
await override(db, { hosts: [undefined] });
// @ts-expect-error A function's fake is a function.
await override(singleton({ create: () => (n: number) => n }), {});
