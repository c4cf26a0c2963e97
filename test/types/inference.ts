// Compiled, never run: each `check` fails to compile unless the two types are identical.
import {
  type AccessPolicy,
  type AsyncHandle,
  access,
  category,
  createRegistry,
  creation,
  deadReference,
  doubleCreate,
  doubleDestroy,
  type Lease,
  lifetime,
  Singleton,
  type SyncHandle,
  scope,
  singleton,
  singletonOf,
  type ThreadingPolicy,
  type TypeMap,
  threading,
} from "policy-singleton";
import { leader } from "policy-singleton/postgres";
import { override } from "policy-singleton/testing";
import { shared } from "policy-singleton/threads";
import type { Equals } from "ts-toolbelt/out/Any/Equals.js";

declare function is<Expected>(): <Actual>(
  actual: Actual,
  ...proof: Equals<Actual, Expected> extends 1 ? [] : [differs: Expected]
) => void;

// @ts-expect-error The check itself can fail.
is<string>()(1 as number);

class Log {
  lines: string[] = [];
  write(line: string): number {
    return this.lines.push(line);
  }
}
interface Pool {
  size: number;
  query(sql: string): Promise<string[]>;
  end(): Promise<void>;
}
declare function connect(url: string, options?: { signal: AbortSignal }): Promise<Pool>;

// The defaults, and instances of every kind.
export const log = singleton({ create: () => new Log() });
is<SyncHandle<Log>>()(log);
is<Log | undefined>()(log.peek());
is<Lease<Log>>()(log.acquire());
is<number>()(log.with((instance) => instance.write("")));
is<Promise<number>>()(log.with(async (instance) => instance.write("")));
is<number>()(singleton({ create: () => 0 }).get());
is<undefined>()(singleton({ create: () => undefined }).get());
is<() => number>()(singleton({ create: () => (): number => 1 }).get());
is<Log | null>()(singleton({ create: (): Log | null => null }).get());
is<PromiseLike<number>>()(singleton({ create: () => ({}) as PromiseLike<number> }).get());
singleton({ create: () => JSON.parse("1") });
singleton({
  create: () => {
    throw new Error("never");
  },
});

// Categories, spread first or last.
export const service = category({ threading: threading.async, scope: scope.global });
export const derived = category({
  ...service,
  lifetime: lifetime.leaky,
  registry: createRegistry(),
});
export const db = singleton({
  ...service,
  name: "db",
  create: ({ signal }) => connect("url", { signal }),
  dispose: (pool) => is<Pool>()(pool),
  dependsOn: [log],
});
is<AsyncHandle<Pool>>()(db);
is<Promise<number>>()(db.with((pool) => pool.size));
is<AsyncHandle<Pool>>()(
  singleton({ dispose: (pool) => pool.end(), name: "db", create: () => connect(""), ...derived }),
);
is<SyncHandle<Log>>()(
  singleton({ ...service, threading: undefined, scope: undefined, create: () => new Log() }),
);
is<AsyncHandle<Log>>()(singleton({ threading: threading.async, create: () => new Log() }));

// Explicit type arguments.
is<SyncHandle<Log>>()(
  singleton<Log>({
    name: "log",
    create: () => new Log(),
    creation: creation.explicit,
    lifetime: lifetime.refCounted({ idleMs: 1 }),
    threading: threading.single,
    doubleCreate: doubleCreate.recreate,
    doubleDestroy: doubleDestroy.assert,
    deadReference: deadReference.phoenix,
    access: access.forwarding,
    scope: scope.versioned(1),
  }),
);
is<SyncHandle<number>>()(singleton<number>({ create: () => 1, scope: scope.module }));
is<AsyncHandle<Pool>>()(
  singleton<Pool, typeof service>({
    ...service,
    name: "db",
    lifetime: lifetime.longevity(1),
    create: ({ signal }) => connect("", { signal }),
    dispose: (pool) => pool.end(),
  }),
);
is<AsyncHandle<Pool, [url: string]>>()(
  singleton<Pool, typeof service, [url: string]>({
    ...service,
    name: "db",
    creation: creation.explicit,
    create: (_, url) => connect(url),
  }),
);

// The arguments of create.
export const port = singleton({ creation: creation.explicit, create: (_, n: number) => n });
is<SyncHandle<number, [n: number]>>()(port);
singleton({ create: (_, n?: number) => n ?? 1 }).create();
singleton({ create: (_, n: number = 1) => n }).create(2);

// Views.
export const guarded = singleton({ threading: threading.exclusive, create: () => new Log() });
is<{ readonly write: (line: string) => Promise<number> }>()(await guarded.get());
is<Log>()((await guarded.acquire()).value);
export const config = singleton({
  access: access.readonly,
  create: () => ({
    db: { hosts: ["a"] },
    flags: new Map<string, { on: boolean }>(),
    at: new Date(),
  }),
  dispose: (instance) => instance.flags.clear(),
});
is<readonly string[]>()(config.get().db.hosts);
is<ReadonlyMap<string, { readonly on: boolean }>>()(config.get().flags);
is<Date>()(config.get().at);
const mixed = singleton({
  access: access.readonly,
  create: () => ({ ready: Promise.resolve(1), error: new Error(), key: new Uint8Array() }),
}).get();
is<Promise<number>>()(mixed.ready);
export const unwrapped: [Error, Uint8Array] = [mixed.error, mixed.key];
is<Log>()(singleton({ access: access.forwarding, create: () => new Log() }).get());
is<string>()(
  singleton({ access: access.callable, create: () => (text: string) => text }).get()(""),
);

// Other threads and processes.
export const remote = singleton({ name: "remote", threading: shared, create: () => new Log() });
is<{ readonly write: (line: string) => Promise<number> }>()(await remote.get());
is<Promise<number>>()((await remote.acquire()).value.write(""));
export const elected = category({
  threading: leader({ connection: undefined as string | undefined }),
});
is<AsyncHandle<Log>>()(singleton({ ...elected, name: "cron", create: () => new Log() }));

// Policies of the user's own, annotated or inline.
type Box<T> = { boxed: T };
interface Boxed extends TypeMap {
  readonly result: Box<this["instance"]>;
}
const boxed: AccessPolicy<Boxed> = { axis: "access", expose: (instance) => ({ boxed: instance }) };
const queued: ThreadingPolicy = { axis: "threading", waits: true };
is<Promise<{ boxed: Log }>>()(
  singleton({ access: boxed, threading: queued, create: () => new Log() }).get(),
);
is<AsyncHandle<number>>()(
  singleton({
    threading: { axis: "threading", waits: true },
    doubleCreate: { axis: "doubleCreate", onDoubleCreate: () => "reuse" },
    creation: { axis: "creation", eager: true, beforeCreate: (slot) => is<string>()(slot.name) },
    create: async () => 1,
  }),
);

is<AsyncHandle<number>>()(
  singleton({
    threading: { axis: "threading", waits: true, wrap: (_slot) => ({}) },
    create: async () => 1,
  }),
);

// Generic functions around singleton().
export function lazily<T>(create: () => T): () => T {
  singleton<T>({ create });
  return singleton({ create }).get;
}
export function forwarded<T extends object>(create: () => T): T {
  return singleton({ create, access: access.forwarding }).get();
}
export function realmWide<T>(name: string, create: () => Promise<T>): Promise<T> {
  return singleton({ ...service, name, create }).get();
}

// Classes.
is<SyncHandle<Log>>()(singletonOf(Log));
is<AsyncHandle<Log>>()(
  singletonOf(Log, { ...service, name: "log", dispose: (it) => it.write("") }),
);
class Client {
  constructor(readonly url: string) {}
}
is<Client>()(singletonOf(Client, { creation: creation.explicit }).create("url"));
export class Scores extends Singleton() {
  private constructor() {
    super();
  }
  total = 0;
}
is<Scores>()(Scores.get());
is<Scores | undefined>()(Scores.peek());
is<number>()(Scores.with((scores) => scores.total));
export class Store extends Singleton({ threading: threading.async, dependsOn: [Scores, db] }) {
  constructor(readonly path = "") {
    super();
  }
}
class Cache extends Store {
  hits = 0;
}
is<Promise<Cache>>()(Cache.get());
is<Promise<Store>>()(Store.create("path"));

class Port extends Singleton({ creation: creation.explicit }) {
  constructor(readonly number: number) {
    super();
  }
  static current(): number {
    return Port.get().number;
  }
}
is<Port>()(Port.create(80));

// `using`, and overrides.
{
  using lease = log.acquire();
  await using _registry = createRegistry();
  await using _log = await override(log, lease.value);
  await using _db = await override(db, await connect(""));
  await using _scores = await override(Scores, { total: 1 });
  // @ts-expect-error A fake has the instance's type.
  await override(db, 1);
}
