import type { Slot } from "../../core/contract/policies.js";

type Method = (...args: unknown[]) => unknown;

/** Whether any instance of the singleton has had a `then`. */
export const thenability = (slot: Slot) =>
  slot.memo("policy-singleton.forwarding.then", () => ({ seen: false }));

/** A proxy to whichever instance is current. `target` only decides whether it can be called. */
export function createProxy(slot: Slot, target: object): object {
  const current = () => slot.instance() as Method;
  const methods = new WeakMap<Method, Method>();

  /** `#private` fields and built-ins such as `Map` need the real instance as `this`. */
  const unwrapThis: ProxyHandler<Method> = {
    apply(method, self, args) {
      if (self !== proxy && self !== undefined) return Reflect.apply(method, self, args);
      const instance = current();
      const result = Reflect.apply(method, instance, args);
      return result === instance ? proxy : result;
    },
  };

  // Node's console looks behind a proxy, at its target.
  const inspect = Symbol.for("nodejs.util.inspect.custom");
  const describe = () =>
    slot.hasInstance ? current() : `[singleton "${slot.name}": ${slot.state}]`;
  Object.defineProperty(target, inspect, { value: describe, configurable: true });

  const proxy: object = new Proxy(target, {
    get(_, key) {
      if (key === inspect) return describe;
      // Awaiting or logging the proxy is no use of a member.
      if ((key === "then" || key === Symbol.toStringTag) && !slot.hasInstance) return undefined;
      // The library itself resolves promises with the proxy, in the middle of its own work.
      if (key === "then" && !thenability(slot).seen) return undefined;
      const instance = current();
      const member: unknown = Reflect.get(instance, key);
      // JSON.stringify() would take the proxy for a plain object.
      if (key === "toJSON" && !member && Array.isArray(instance)) return current;
      if (typeof member !== "function" || key === "constructor") return member;
      // Bound to the proxy itself, the result goes on following the current instance.
      if (member === Function.prototype.bind) return member;
      if (!methods.has(member as Method)) {
        methods.set(member as Method, new Proxy(member as Method, unwrapThis));
      }
      return methods.get(member as Method);
    },
    set: (_, key, value) => Reflect.set(current(), key, value),
    has: (_, key) => key in current(),
    deleteProperty: (_, key) => Reflect.deleteProperty(current(), key),
    defineProperty: (_, key, descriptor) => Reflect.defineProperty(current(), key, descriptor),
    ownKeys: () => Reflect.ownKeys(current()),
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(current(), key);
      // A proxy may not call a property fixed that its target lacks.
      return descriptor && { ...descriptor, configurable: true };
    },
    getPrototypeOf: () => Reflect.getPrototypeOf(current()),
    setPrototypeOf: (_, prototype) => Reflect.setPrototypeOf(current(), prototype),
    // A frozen proxy could not follow the next instance.
    preventExtensions: () => false,
    apply: (_, self, args) => Reflect.apply(current(), self, args),
    construct(_, args, newTarget) {
      const instance = current();
      return Reflect.construct(instance, args, newTarget === proxy ? instance : newTarget);
    },
  });
  return proxy;
}
