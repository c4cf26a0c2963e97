// A subject makes a `container()`, can `define(container, name, make)` in it, and can `read` that.
// `whenReady()` runs once its singletons exist, before any is timed.
import { peers } from "../peers/index.mjs";

async function library(policiesOf = () => ({}), ownRegistry = false) {
  const exports = await import("policy-singleton");
  const { createRegistry, singleton } = exports;
  const { threading, dispose } = policiesOf(exports);
  return {
    container: ownRegistry ? createRegistry : () => {},
    define: (registry, name, create) => singleton({ name, create, registry, threading, dispose }),
    read: (handle) => handle.get(),
  };
}

/** Takes other policies through their paces, so that call sites have seen more than the defaults. */
async function useOtherPolicies() {
  const exports = await import("policy-singleton");
  const { override } = await import("policy-singleton/testing");
  const { access, creation, deadReference, doubleCreate, lifetime, scope, threading } = exports;
  const policies = [
    ...[threading.async, threading.exclusive, access.forwarding, access.readonly, creation.eager],
    ...[creation.explicit, lifetime.leaky, lifetime.refCounted(), lifetime.longevity(1)],
    ...[doubleCreate.recreate, deadReference.phoenix, scope.global, scope.versioned(1)],
  ];
  for (const [index, policy] of policies.entries()) {
    const create = () => ({ [`field${index}`]: index });
    const handle = exports.singleton({ name: `other${index}`, create, [policy.axis]: policy });
    await (await override(handle, {})).restore();
    for (let i = 0; i < 2000; i++) {
      await handle.create();
      await handle.get();
      await handle.with(() => {});
      if (i % 10 === 0) await handle.destroy();
    }
  }
}

async function mini() {
  const { singleton } = await import("policy-singleton/mini");
  return {
    container() {},
    define: (_, name, create) => singleton({ name, create }),
    read: (handle) => handle.get(),
  };
}

const closure = (wrap) => async () => ({
  container() {},
  define(_, _name, make) {
    let value;
    return () => (value ??= wrap(make()));
  },
  read: (get) => get(),
});

async function amongOthers(...args) {
  await useOtherPolicies();
  return library(...args);
}

const waiting = ({ threading }) => ({ threading: threading.async });

/** The library, while an async creation that never ends is in flight. */
async function duringCreation(policiesOf) {
  const { singleton, threading } = await import("policy-singleton");
  const slow = singleton({ threading: threading.async, create: () => new Promise(() => {}) });
  return {
    ...(await library(policiesOf)),
    async whenReady() {
      slow.get();
      await new Promise(setImmediate);
      if (slow.state !== "creating") throw new Error(`The creation is ${slow.state}.`);
    },
  };
}

/** A closure that first asks an `AsyncLocalStorage` in use who is calling, as the library has to. */
const lookUp = (wrap) => async () => {
  const { AsyncLocalStorage } = await import("node:async_hooks");
  const storage = new AsyncLocalStorage();
  return {
    ...(await closure(wrap)()),
    read: (get) => storage.getStore() ?? get(),
    whenReady: () => storage.run(1, () => new Promise(setImmediate)),
  };
};

async function staticGet() {
  const { Singleton } = await import("policy-singleton");
  return {
    container() {},
    define: (_, name) =>
      class extends Singleton({ name }) {
        one = 1;
      },
    read: (Class) => Class.get(),
  };
}

const use = async (instance) => instance;

/** The least that a lease does: it counts the users of a cached instance until their work settles. */
const counter = async () => ({
  container() {},
  define: (_, _name, make) => ({ instance: make(), users: 0 }),
  async read(counted) {
    counted.users++;
    try {
      return await use(counted.instance);
    } finally {
      counted.users--;
    }
  },
});

const leasing = async (policiesOf) => ({
  ...(await library(policiesOf)),
  read: (handle) => handle.with(use),
});

class Service {
  constructor(result) {
    this.result = result;
  }
  call() {
    return this.result;
  }
}

/** Calls a method through the proxy that `toProxy(name, create)` gives. */
function calling(toProxy) {
  return {
    container() {},
    define: (_, name, make) => toProxy(name, () => new Service(make())),
    read: (proxy) => proxy.call(),
  };
}

const bareProxy = async () =>
  calling((_, create) => {
    const instance = create();
    return new Proxy({}, { get: (_, key) => instance[key] });
  });

async function forwarding() {
  const { access, singleton } = await import("policy-singleton");
  return calling((name, create) => singleton({ name, create, access: access.forwarding }).get());
}

/** What a family replaces: a `Map` from each key to a closure. */
const mapOfClosures = async () => {
  const closures = new Map();
  const { define } = await closure(asIs)();
  return {
    container() {},
    define(_, name, make) {
      closures.set(name, define(_, name, make));
      return name;
    },
    read: (name) => closures.get(name)(),
  };
};

const family = (max) => async () => {
  const { keyed } = await import("policy-singleton");
  const makers = new Map();
  const handleOf = keyed({ max, create: (_, name) => makers.get(name)() });
  return {
    container() {},
    define(_, name, make) {
      makers.set(name, make);
      return name;
    },
    read: (name) => handleOf(name).get(),
  };
};

const asIs = (value) => value;
const promised = (value) => Promise.resolve(value);

export const subjects = {
  closure: closure(asIs),
  "policy-singleton": () => library(),
  "policy-singleton, all policies in use": () => amongOthers(),
  "policy-singleton, own registry": () => library(undefined, true),
  "policy-singleton, own registry, all policies in use": () => amongOthers(undefined, true),
  "policy-singleton, with disposers": () => library(() => ({ dispose() {} })),
  "policy-singleton/mini": mini,
  ...peers,
  "cached promise": closure(promised),
  "policy-singleton async": () => library(waiting),
  "policy-singleton async, all policies in use": () => amongOthers(waiting),
  "AsyncLocalStorage lookup": lookUp(asIs),
  "policy-singleton, during a creation": () => duringCreation(),
  "AsyncLocalStorage lookup and cached promise": lookUp(promised),
  "policy-singleton async, during a creation": () => duringCreation(waiting),
  "static get()": staticGet,
  "counter with try/finally": counter,
  "with(), threading.async": () => leasing(waiting),
  "with(), threading.single": () => leasing(),
  "Map of closures": mapOfClosures,
  "keyed()": family(),
  "keyed(), with max": family(100),
  "bare proxy": bareProxy,
  "access.forwarding": forwarding,
};
