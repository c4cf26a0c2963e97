import type { Slot } from "../../contract/policies.js";
import { isSinonFake, isSinonMark, Stubs } from "./stubs.js";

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

  function expose(method: object): Method {
    let wrapper = methods.get(method as Method);
    if (!wrapper) {
      // Bound to the proxy itself, the result of `bind` goes on following the current instance.
      wrapper = (
        method === Function.prototype.bind ? method : new Proxy(method as Method, unwrapThis)
      ) as Method;
      methods.set(method as Method, wrapper);
    }
    return wrapper;
  }

  const stubs = new Stubs(slot, expose);

  // Node's console looks behind a proxy, at its target.
  const inspect = Symbol.for("nodejs.util.inspect.custom");
  const engine = Symbol.for("policy-singleton.engine");
  const describe = () =>
    slot.hasInstance ? current() : `[singleton "${slot.name}": ${slot.state}]`;
  Object.defineProperty(target, inspect, { value: describe, configurable: true });

  const proxy: object = new Proxy(target, {
    get(_, key) {
      if (key === inspect) return describe;
      // The library asks whatever it is given in place of a handle. That must create nothing.
      if (key === engine) return undefined;
      // Awaiting or logging the proxy is no use of a member.
      if ((key === "then" || key === Symbol.toStringTag) && !slot.hasInstance) return undefined;
      if (isSinonMark(key)) {
        stubs.sinonIsDone();
        if (!slot.hasInstance) return undefined;
      }
      // The library itself resolves promises with the proxy, in the middle of its own work.
      if (key === "then" && !thenability(slot).seen) return undefined;
      const instance = current();
      const member: unknown = Reflect.get(instance, key);
      // JSON.stringify() would take the proxy for a plain object.
      if (key === "toJSON" && !member && Array.isArray(instance)) return current;
      return typeof member === "function" && key !== "constructor" ? expose(member) : member;
    },
    set(_, key, value) {
      if (typeof value !== "function") return Reflect.set(current(), key, value);
      if (stubs.putBack(key, { value })) return true;
      const instance = current();
      stubs.note(instance, key, { value }, true);
      return Reflect.set(instance, key, value);
    },
    has: (_, key) => key in current(),
    deleteProperty: (_, key) => stubs.remove(key) || Reflect.deleteProperty(current(), key),
    defineProperty(_, key, descriptor) {
      if (stubs.putBack(key, descriptor)) return true;
      const instance = current();
      const { value } = descriptor;
      // sinon deletes an own method unless it reads back the very stub that it put there.
      if (isSinonFake(value) && Object.hasOwn(instance, key)) methods.set(value, value);
      stubs.note(instance, key, descriptor, false);
      return Reflect.defineProperty(instance, key, descriptor);
    },
    ownKeys: () => Reflect.ownKeys(current()),
    getOwnPropertyDescriptor(_, key) {
      if (stubs.isSinonLooking(key) && !slot.hasInstance) return { configurable: true };
      const descriptor = Reflect.getOwnPropertyDescriptor(current(), key);
      if (!descriptor) return undefined;
      if (typeof descriptor.value === "function" && key !== "constructor") {
        descriptor.value = expose(descriptor.value);
      }
      // A proxy may not call a property fixed that its target lacks.
      return { ...descriptor, configurable: true };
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
