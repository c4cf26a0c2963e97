// A subject makes a `container()`, can `define(container, name, make)` in it, and can `read` that.
import { peers } from "../peers/index.mjs";

async function library(policiesOf = () => ({}), ownRegistry = false) {
  const exports = await import("policy-singleton");
  const { createRegistry, singleton } = exports;
  const { threading } = policiesOf(exports);
  return {
    container: ownRegistry ? createRegistry : () => {},
    define: (registry, name, create) => singleton({ name, create, registry, threading }),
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

export const subjects = {
  closure: closure((value) => value),
  "policy-singleton": () => library(),
  "policy-singleton, all policies in use": () => amongOthers(),
  "policy-singleton, own registry": () => library(undefined, true),
  "policy-singleton, own registry, all policies in use": () => amongOthers(undefined, true),
  ...peers,
  "cached promise": closure((value) => Promise.resolve(value)),
  "policy-singleton async": () => library(waiting),
  "policy-singleton async, all policies in use": () => amongOthers(waiting),
};
