// Compiled, never run: what keyed() infers.
import {
  type AnyHandle,
  type AsyncHandle,
  type AsyncMethods,
  access,
  attempt,
  category,
  creation,
  type DeepReadonly,
  type HandleFor,
  invalidate,
  type Keyed,
  type KeyedOptions,
  keyed,
  lifetime,
  replacement,
  type SyncHandle,
  scope,
  singleton,
  threading,
} from "policy-singleton";
import { override } from "policy-singleton/testing";
import type { Equals } from "ts-toolbelt/out/Any/Equals.js";

declare function is<Expected>(): <Actual>(
  actual: Actual,
  ...proof: Equals<Actual, Expected> extends 1 ? [] : [differs: Expected]
) => void;

/** The same for a family. The compiler puts off a call that returns a function, which `is` cannot bear. */
declare function parts<Key, H>(family: Keyed<Key, H>): [Key, H];

export declare class Pool {
  size: number;
  query(sql: string): string[];
  end(): Promise<void>;
}
declare function connect(tenant: string): Promise<Pool>;
type Address = { host: string; port: number };
type TenantId = string & { readonly brand: "tenant" };

const remote = category({
  threading: threading.async,
  attempt: [attempt.retry({ tries: 3 }), attempt.timeout(5000)],
  replacement: replacement.overlapping,
});

export const tenantDb = keyed({
  ...remote,
  lifetime: lifetime.refCounted({ idleMs: 60_000 }),
  create: (_context, tenant: string) => connect(tenant),
  dispose: "end",
});
is<Keyed<string, AsyncHandle<Pool>>>()(tenantDb);
is<string[]>()(tenantDb.keys());
is<Promise<string[]>>()(tenantDb("acme").with((db) => db.query("select 1")));

// The context and the callbacks need no annotations.
is<[Address, SyncHandle<Pool>]>()(
  parts(
    keyed({
      name: "pool",
      scope: scope.global,
      creation: creation.lazy,
      max: 10,
      create({ closing }, _address: Address) {
        is<AbortSignal>()(closing);
        return new Pool();
      },
      identify: ({ host, port }) => `${host}:${port}`,
      describe: (address) => address.host,
      dispose: (pool) => pool.end(),
    }),
  ),
);

// Written before create, identify needs an annotation of its own.
is<[Address, SyncHandle<number>]>()(
  parts(keyed({ identify: (key: Address) => key.host, create: (_, key: Address) => key.port })),
);

// Primitive keys of any kind need no identify, and neither does a key that create ignores.
is<[TenantId, SyncHandle<Pool>]>()(parts(keyed({ create: (_, _id: TenantId) => new Pool() })));
is<["a" | 1 | undefined, SyncHandle<Pool>]>()(
  parts(keyed({ create: (_, _key: "a" | 1 | undefined) => new Pool() })),
);
is<[unknown, SyncHandle<Pool>]>()(parts(keyed({ create: () => new Pool() })));
is<[string, SyncHandle<Pool>]>()(parts(keyed<Pool, string>({ create: () => new Pool() })));

// Policies change the handle as they do for singleton().
const create = (_: unknown, _key: string) => new Pool();
is<Promise<AsyncMethods<Pool>>>()(keyed({ threading: threading.exclusive, create })("a").get());
is<DeepReadonly<Pool>>()(keyed({ access: access.readonly, create })("a").get());

// The family and its handles go where others do.
singleton({ dependsOn: [tenantDb, tenantDb("acme")], create: () => 1 });
keyed({ dependsOn: () => [tenantDb], create });
invalidate(tenantDb("acme"), new Pool());
override(tenantDb("acme"), { size: 1 });
export const anyFamily: Keyed<string, AnyHandle<Pool>> = tenantDb;

// A wrapper keeps the types.
export function perKey<T, Key, P = unknown>(
  options: KeyedOptions<T, Key, P>,
): Keyed<Key, HandleFor<T, P>> {
  return keyed(options);
}
is<[string, AsyncHandle<Pool>]>()(
  parts(perKey({ ...remote, create: (_, tenant: string) => connect(tenant) })),
);
export function cached<T, Key extends string>(make: (key: Key) => Promise<T>) {
  return keyed({ threading: threading.async, create: (_, key: Key) => make(key) });
}
is<Promise<Pool>>()(cached(connect)("a").get());

// What marks `creation.eager` for keyed() does not narrow a variable.
let chosen = creation.eager;
chosen = creation.lazy;
singleton({ creation: chosen, create: () => 1 });
