/**
 * Remembers which instance each stub or spy was put on through a forwarding proxy. Test tools undo
 * theirs through the proxy too, perhaps after a reset, and perhaps twice. That must reach the
 * instance that has the stub, and must neither create the next one nor give it a method of the last.
 */
import type { Slot } from "../../contract/policies.js";

/** The parts of a property that can hold a function. */
const parts = ["value", "get", "set"] as const;

/** A program that goes on assigning methods must not make the list grow. */
const mostStubsPerKey = 16;

interface Held {
  deref(): object | undefined;
}

interface Stub {
  readonly instance: Held;
  /** What the property had before, for each of `parts`. */
  readonly original: (Held | undefined)[];
  readonly inherited: boolean;
  readonly bySinon: boolean;
  undone: boolean;
}

/** Weakly where the runtime can, so that a stub keeps no disposed instance in memory. */
function hold(target: object): Held {
  return typeof WeakRef === "function" ? new WeakRef(target) : { deref: () => target };
}

const functionsOf = (descriptor: PropertyDescriptor | undefined): (object | undefined)[] =>
  parts.map((part) => (typeof descriptor?.[part] === "function" ? descriptor[part] : undefined));

export const isSinonFake = (value: unknown): boolean =>
  typeof value === "function" && Object.hasOwn(value, "isSinonProxy");

/** The last thing that sinon reads of an object when it undoes a stub. */
export const isSinonMark = (key: string | symbol): boolean =>
  typeof key === "symbol" && key.description === "SinonType";

/** The object and its prototypes. */
function chainOf(instance: object | null): object[] {
  return instance ? [instance, ...chainOf(Reflect.getPrototypeOf(instance))] : [];
}

function hasMethod(instance: object, method: object): boolean {
  return chainOf(instance).some((owner) =>
    Reflect.ownKeys(owner).some(
      (key) => Reflect.getOwnPropertyDescriptor(owner, key)?.value === method,
    ),
  );
}

export class Stubs {
  readonly #slot: Slot;
  /** A method as callers of the proxy see it. */
  readonly #expose: (method: object) => unknown;
  /** The newest first. */
  readonly #byKey = new Map<PropertyKey, Stub[]>();
  /** The key of a sinon stub that is being undone. */
  #undoing: PropertyKey | undefined;

  constructor(slot: Slot, expose: (method: object) => unknown) {
    this.#slot = slot;
    this.#expose = expose;
  }

  /** Call before a property of `instance` gets `next`. It is a stub if a function replaces one. */
  note(instance: object, key: PropertyKey, next: PropertyDescriptor, assigned: boolean): void {
    const functions = functionsOf(next);
    const owner = functions.some(Boolean) && chainOf(instance).find((o) => Object.hasOwn(o, key));
    if (!owner) return;
    const original = functionsOf(Reflect.getOwnPropertyDescriptor(owner, key));
    // An assignment to an accessor replaces nothing.
    if (assigned ? !original[0] : !original.some(Boolean)) return;
    const stub = {
      instance: hold(instance),
      original: original.map((each) => each && hold(each)),
      inherited: owner !== instance,
      bySinon: functions.some(isSinonFake),
      undone: false,
    };
    this.#byKey.set(key, [stub, ...(this.#byKey.get(key) ?? [])].slice(0, mostStubsPerKey));
  }

  /** If `next` is what a stub replaced, puts it back there. Says whether that is all there is to do. */
  putBack(key: PropertyKey, next: PropertyDescriptor): boolean {
    if (!functionsOf(next).some(Boolean)) return false;
    const stub = this.#undo(key, ({ original }) => {
      const [method, get, set] = original.map((each) => each?.deref());
      return (
        next.value === (method && this.#expose(method)) && next.get === get && next.set === set
      );
    });
    if (!stub) return false;
    const instance = stub.instance.deref();
    const method = stub.original[0]?.deref();
    if (instance) Reflect.defineProperty(instance, key, method ? { ...next, value: method } : next);
    const current = this.#current();
    // A method that the current instance has too may have been read from it, and be meant for it.
    return !(method && current && current !== instance && hasMethod(current, method));
  }

  /** If a stub hides an inherited member, deletes it there. Says whether that is all there is to do. */
  remove(key: PropertyKey): boolean {
    const stub = this.#undo(key, ({ inherited }) => inherited);
    if (!stub) return false;
    const instance = stub.instance.deref();
    if (instance) Reflect.deleteProperty(instance, key);
    // On another instance that inherits the member too, deleting it again changes nothing.
    return !this.#slot.hasInstance;
  }

  /** Whether a look at this property is sinon's, just before or after it undoes its stub. */
  isSinonLooking(key: PropertyKey): boolean {
    const inForce = (stub: Stub) => stub.bySinon && !stub.undone;
    return this.#undoing === key || !!this.#byKey.get(key)?.some(inForce);
  }

  /** sinon has finished undoing a stub. */
  sinonIsDone(): void {
    this.#undoing = undefined;
  }

  #current(): object | undefined {
    return this.#slot.hasInstance ? (this.#slot.instance() as object) : undefined;
  }

  /** The newest stub that matches, and one that is in force before one that was undone. */
  #undo(key: PropertyKey, matches: (stub: Stub) => boolean): Stub | undefined {
    const stubs = this.#byKey.get(key)?.filter(matches);
    const stub = stubs?.find(({ undone }) => !undone) ?? stubs?.[0];
    if (!stub) return undefined;
    stub.undone = true;
    if (stub.bySinon) {
      this.#undoing = key;
      Promise.resolve().then(() => this.sinonIsDone());
    }
    return stub;
  }
}
