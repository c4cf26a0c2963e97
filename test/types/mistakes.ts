// Each statement fails to compile, with a message that holds the text of the comment before it.
import {
  access,
  attempt,
  category,
  creation,
  doubleCreate,
  invalidate,
  keyed,
  lifetime,
  replacement,
  Singleton,
  type SingletonOptions,
  scope,
  singleton,
  singletonOf,
  threading,
} from "policy-singleton";
import { leader } from "policy-singleton/postgres";
import { shared } from "policy-singleton/threads";
import { tabLeader } from "policy-singleton/web";

const create = () => ({ hosts: ["a"], limits: new Map<string, number>() });
type Config = ReturnType<typeof create>;
class Client {
  constructor(readonly url: string) {}
}
class Port extends Singleton() {
  constructor(readonly number: number) {
    super();
  }
}
const untyped = { axis: "lifetime", longevity: 0 };
const backend = category({ lifetime: lifetime.leaky });
const frozen = <T>(value: T) => singleton({ access: access.readonly, create: () => value }).get();

// error: "lifetim\" is not an option here: check its spelling
singleton({ create, lifetim: lifetime.leaky });
// error: "nmae\" is not an option here: check its spelling
singleton({ create: ({ signal }) => signal, dispose: (_signal) => {}, nmae: "a" });
// error: Did you mean to write 'lifetime'?
singleton<Config>({ create, lifetim: lifetime.leaky });
// error: "name\" is not an option here
category({ name: "a" });
// error: "create\" is not an option here
singletonOf(Map, { create });

// error: this is a lifetime policy: move it from creation to lifetime
singleton({ create, creation: lifetime.leaky });
// error: type 'BuiltIn<"leaky", LifetimePolicy>' but required in type 'CreationPolicy'
singleton<Config>({ create, creation: lifetime.leaky });
// error: this is a doubleCreate policy: move it from doubleDestroy to doubleCreate
category({ doubleDestroy: doubleCreate.fail });
// error: a policy is an object, not a string: use a member of the threading export
singleton({ create, threading: "async" });
// error: a policy is an object, not a string: use a member of the lifetime export
Singleton({ lifetime: "leaky" });
// error: this function makes a lifetime policy: call it
singleton({ create, lifetime: lifetime.longevity });
// error: this function makes a scope policy: call it
category({ scope: scope.versioned });
// error: this function makes an attempt policy: call it
singleton({ create, threading: threading.async, attempt: [attempt.retry] });
// error: this function makes an attempt policy: call it
singleton({ create, threading: threading.async, attempt: attempt.retry });
// error: give this object its type where it is defined: LifetimePolicy
singleton({ create, lifetime: untyped });
// error: "backend\" is not an option here: if it is a category, spread it
singleton({ create, backend });
// error: this creation policy lacks a member that its interface requires
singleton({ create, creation: { axis: "creation" } });

// error: an async create needs threading: threading.async
singleton({ create: async () => 1 });
// error: an async create needs threading: threading.async
singleton({ create: async ({ signal }) => ({ signal }), threading: threading.single });
// error: an async create needs threading: threading.async
singleton({ create: async () => JSON.parse("1") });
// error: an async create needs threading: threading.async
singleton({ create: (): number | Promise<number> => 1 });
// error: an async create needs threading: threading.async
singleton<number>({ create: async () => 1 });

// error: required arguments need creation: creation.explicit
singleton({ create: (_, url: string) => url });
// error: required arguments need creation: creation.explicit
singleton({ create: (_, url: string) => url, creation: creation.eager });
// error: required arguments need creation: creation.explicit
singletonOf(Client);
// error: required arguments need creation: creation.explicit
Port.get();
// error: Argument of type 'number' is not assignable to parameter of type 'string'
singleton({ create: (_, url: string) => url, creation: creation.explicit }).create(1);
// error: Expected 1 arguments, but got 0
singletonOf(Client, { creation: creation.explicit }).create();

// error: add a name: it is the key under which the instance is shared
singleton({ create, scope: scope.global });
// error: add a name: it is the key under which the instance is shared
singleton({ create, ...category({ scope: scope.versioned(1) }) });
// error: add a name: it is the key under which the instance is shared
singleton<Config>({ create, scope: scope.global });
// error: add a name: it is the key under which the instance is shared
singletonOf(Map, { scope: scope.global });
// error: add a name: it is the key under which the instance is shared
singleton({ create, threading: shared });
// error: add a name: it is the key under which the instance is shared
singleton({ create, threading: leader({ connection: "postgres://" }) });

// error: Cannot assign to 'hosts' because it is a read-only property
singleton({ create, access: access.readonly }).get().hosts = [];
// error: Cannot assign to 'port' because it is a read-only property
frozen({ name: "like an Error", message: "", port: 1 }).port = 2;
// error: Cannot assign to 'port' because it is a read-only property
frozen({ [Symbol.toStringTag]: "Config", port: 1 }).port = 2;
// error: only permits reading
frozen(new Uint8Array(1))[0] = 1;
// error: Property 'push' does not exist on type 'readonly string[]'
singleton({ create, access: access.readonly }).get().hosts.push("b");
// error: Property 'set' does not exist on type 'ReadonlyMap<string, number>'
singleton({ create, access: access.readonly }).acquire().value.limits.set("a", 1);

// error: access.forwarding needs an object: wrap the primitive in one, or use access.direct
singleton({ create: () => 1, access: access.forwarding });
// error: access.forwarding needs an object: wrap the primitive in one, or use access.direct
singleton<string>({ create: () => "a", access: access.forwarding });
// error: access.forwarding needs an object: wrap the primitive in one, or use access.direct
singleton({ create: ({ signal }) => signal.aborted, access: access.forwarding });
// error: access.callable needs a function: use access.forwarding for an object
singleton({ create, access: access.callable });

// error: this policy changes the types: drop the type argument, or add its type as a second one
singleton<Config>({ create, threading: threading.async });
// error: this policy changes the types: drop the type argument, or add its type as a second one
singleton<Config>({ create, access: access.readonly });

// error: Property 'hosts' does not exist on type 'AsyncMethods<
(await singleton({ create, threading: threading.exclusive }).get()).hosts;

const waiting = attempt.timeout(1000);
const plain = attempt.detached;
const { overlapping } = replacement;
// error: this attempt policy has to wait: add threading: threading.async
singleton({ create, attempt: waiting });
// error: this attempt policy has to wait: add threading: threading.async
singleton({ create: (_context) => 1, attempt: [plain, waiting], threading: threading.single });
// error: this attempt policy has to wait: add threading: threading.async
singleton({ create, ...category({ attempt: [waiting, plain] }) });
// error: this attempt policy has to wait: add threading: threading.async
singletonOf(Map, { attempt: [attempt.retry()] });
// error: this attempt policy has to wait: add threading: threading.async
Singleton({ attempt: waiting });
// error: this is a lifetime policy: move it from attempt to lifetime
category({ attempt: [plain, lifetime.leaky] });
// error: this function makes an attempt policy: call it
singleton({ create, attempt: attempt.cooldown });
// error: this threading policy allows one instance at a time: use replacement.sequential
singleton({ create, name: "a", threading: leader({ connection: "" }), replacement: overlapping });
// error: this threading policy allows one instance at a time: use replacement.sequential
singleton({ create, threading: tabLeader, name: "a", replacement: overlapping });
// error: Type 'string' is not assignable to type
category({ teardownTimeoutMs: "1s" });

declare const open: () => { size: number; close(): void; send(text: string): void };
class Queue extends Singleton({ dispose: "drain" }) {}
// error: dispose takes a function, or the name of a method that needs no argument
singleton({ create: open, dispose: "clsoe" });
// error: dispose takes a function, or the name of a method that needs no argument
singleton({ dispose: "send", create: (_context) => open() });
// error: dispose takes a function, or the name of a method that needs no argument
singleton({ create: async () => open(), dispose: "size", threading: threading.async });
// error: dispose takes a function, or the name of a method that needs no argument
singletonOf(Map, { dispose: "delete" });
// error: dispose takes a function, or the name of a method that needs no argument
Queue.get();

// error: dependsOn takes handles: pass the handle itself
singleton({ create, dependsOn: [singleton({ create, access: access.forwarding }).get()] });

// error: the first parameter of create is the context
singleton({ create: (url: string) => url });
// error: the first parameter of create is the context
singleton({ create: (url: string, port: number) => url + port, creation: creation.explicit });
// error: the first parameter of create is the context
singleton({ create: async (options: { url: string }) => options, threading: threading.async });

const service = category({ threading: threading.async });
// error: pass the policies' type as the second type argument
singleton<Map<string, string>>({ ...service, create: async () => new Map() });
// error: this policy changes the types: drop the type argument, or add its type as a second one
singletonOf<Date>(Date, { threading: threading.async });

// A policy may differ from the type argument only if it changes no type.
type Service = typeof service;
const sealed = category({ access: access.readonly, scope: scope.versioned(1) });
const direct = category({ access: access.direct });
const guarded = category({ threading: threading.exclusive });
// error: Mistake<"this policy changes the types: make the type argument agree
singleton<Config, Service>({ ...service, threading: threading.single, create });
// error: Mistake<"this policy changes the types: make the type argument agree
singleton<Config, Service>({ ...service, threading: threading.exclusive, create });
// error: Mistake<"this policy changes the types: make the type argument agree
singleton<Config, typeof guarded>({ ...service, create });
// error: Mistake<"this policy changes the types: make the type argument agree
singleton<Config, typeof direct>({ access: access.readonly, create });
// error: access.forwarding needs an object
singleton<number, typeof direct>({ access: access.forwarding, create: () => 1 });
// error: Mistake<"this policy changes the types: make the type argument agree
keyed<Config, string, Service>({ threading: threading.single, create });
// error: Mistake<"this policy changes the types: make the type argument agree
singletonOf<Date, Service>(Date, { threading: threading.exclusive });
// error: Mistake<"this policy changes the types: make the type argument agree
Singleton<Service>({ threading: threading.single });
// error: Mistake<"this policy changes the types: make the type argument agree
define<Config, Service>({ threading: threading.single, create });
// error: Property 'threading' is missing
singleton<Config, Service>({ create });
// error: add a name
singleton<Config, typeof sealed>({ ...sealed, create });
// error: type 'BuiltIn<"lazy", CreationPolicy>' but required in type 'LifetimePolicy'
singleton<Config, typeof backend>({ lifetime: creation.lazy, create });

// A misspelt policy is the only error.
// error: Did you mean 'leaky'?
singleton({ ...service, create: async () => 1, lifetime: lifetime.leeky });
// error: Did you mean 'leaky'?
singleton({ create: (_) => open(), lifetime: lifetime.leeky, dispose: (it) => it.size });
// error: Did you mean 'async'?
singleton({ create: async () => 1, threading: threading.asinc, attempt: waiting });
// error: Did you mean 'explicit'?
singleton({ create: (_, url: string) => url, creation: creation.explicid });
// error: Did you mean 'readonly'?
singleton({ create, access: access.readonli });
// error: Did you mean 'global'?
singleton({ create, scope: scope.globel });
// error: Did you mean 'cooldown'?
singleton({ create, attempt: [plain, attempt.cooldoun()] });
// error: Did you mean 'eager'?
keyed({ ...service, create: async (_, key: string) => key, creation: creation.eagre });
// error: Did you mean 'leaky'?
singletonOf(Map, { ...service, lifetime: lifetime.leeky });
// error: Did you mean 'leaky'?
Singleton({ ...service, lifetime: lifetime.leeky });

// A wrapper keeps the checks.
declare function define<T, P>(options: SingletonOptions<T, P>): void;
// error: an async create needs threading: threading.async
define({ create: async () => 1 });
// error: "lifetim\" is not an option here: check its spelling
define({ create, lifetim: lifetime.leaky });
// error: add a name: it is the key under which the instance is shared
define({ create, scope: scope.global });
// error: an async create needs threading: threading.async
export const unsure = <P extends object>(it: P) => singleton({ ...it, create: async () => 1 });

// The compiler types functions in the order in which they are written.
// error: 'it' is of type 'unknown'
singleton({ dispose: (it) => it.close(), create: (_context) => open() });

const perTenant = (_: unknown, tenant: string) => new Client(tenant);
// error: start() cannot know the keys: use creation.lazy
keyed({ create: perTenant, creation: creation.eager });
// error: a key keeps no arguments: use creation.lazy
keyed({ create: perTenant, creation: creation.explicit });
// error: this policy shares one instance by name: define a singleton() for each key
keyed({ name: "a", create: perTenant, threading: shared });
// error: this policy shares one instance by name: define a singleton() for each key
keyed({ name: "a", create: perTenant, threading: leader({ connection: "" }) });
// error: an object key needs identify
keyed({ create: (_, key: URL) => key.host });
// error: an object key needs identify
keyed({ create: (_, key: string | string[]) => key.length });
// error: 'number' is not assignable to type 'string'
keyed({ create: (_, key: URL) => key.host, identify: (key) => key.host.length });
// error: the first parameter of create is the context: write (context, key)
keyed({ create: (tenant: string) => new Client(tenant) });
// error: an async create needs threading: threading.async
keyed({ create: async (_, tenant: string) => new Client(tenant) });
// error: this attempt policy has to wait
keyed({ create: perTenant, attempt: attempt.timeout(1) });
// error: add a name
keyed({ create: perTenant, scope: scope.global });
// error: "maximum\" is not an option here
keyed({ create: perTenant, maximum: 1 });
// error: "max\" is not an option here
singleton({ create, max: 1 });
// error: dispose takes a function, or the name of a method
keyed({ create: perTenant, dispose: "url" });
// error: 'number' is not assignable to parameter of type 'string'
keyed({ create: perTenant })(1);
// error: not assignable to parameter of type 'HandleOrClass'
invalidate(keyed({ create: perTenant }));
