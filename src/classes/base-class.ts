import { engineKey } from "../contract/engine.js";
import { SingletonError } from "../contract/errors.js";
import { useEngine } from "../engine.js";
import { defaults } from "../policies/defaults.js";
import type { SingletonClass } from "../types/classes.js";
import type { ClassOptions } from "../types/options.js";
import { settingsFor } from "./definition.js";

const noClass = {};

type Constructor = new (...args: unknown[]) => unknown;
type Handle = Record<PropertyKey, (...args: unknown[]) => unknown> & { readonly name: string };

/**
 * A base class whose subclasses are singletons, each with its own instance and with a handle's
 * members as statics: `class Scores extends Singleton() {}`, then `Scores.get()`.
 */
export function Singleton<P = unknown>(policies?: ClassOptions<never, P, []>): SingletonClass<P>;
export function Singleton(policies: object = {}): unknown {
  const engine = useEngine("Singleton()");
  const { classes } = engine;
  const model = settingsFor("Singleton()", policies, () => {
    throw new SingletonError(
      "CONFIGURATION",
      "Singleton()",
      "is eager, but start() cannot see a subclass that was never used. Add `static { this.peek(); }` to the class, or use singletonOf().",
    );
  });
  // JavaScript does not announce subclasses. Until one shows itself, start() finds this instead.
  const { creation } = model;
  const reminder =
    creation.eager && engine.define({ ...model, ...defaults, attempt: [], creation });
  const sharedName = (policies as { name?: string }).name;
  let nameTaken = false;
  let constructing: unknown;
  /** The first subclass and its handle's `get`. Most bases have no other, so it needs no look-up. */
  let Usual: unknown = noClass;
  let getUsual: () => unknown;

  function handleOf(Class: Constructor): Handle {
    const known = classes.get(Class) as Handle | undefined;
    if (known) return known;
    // Where the name is a key, two subclasses with the same one would share an instance.
    const direct = Object.getPrototypeOf(Class) === Base;
    if (direct && nameTaken && model.scope.needsName) {
      const detail = `is shared under its name, so ${Class.name} cannot be a second subclass. Give each class its own Singleton({ name }).`;
      throw new SingletonError("CONFIGURATION", model.name as string, detail);
    }
    const first = direct && !nameTaken;
    const name = sharedName && (first ? sharedName : `${sharedName}.${Class.name}`);
    const create = (_: unknown, ...args: unknown[]) => {
      const outer = constructing;
      constructing = Class;
      try {
        return new Class(...args);
      } finally {
        constructing = outer;
      }
    };
    const handle = engine.define({
      ...model,
      name: name ?? (Class.name || undefined),
      create,
    }) as Handle;
    nameTaken ||= first;
    classes.set(Class, handle);
    if (first) [Usual, getUsual] = [Class, handle.get as () => unknown];
    if (reminder) engine.forget(engine.slotOf(reminder, "", ""));
    return handle;
  }

  // No class, since a subclass that was compiled to ES5 calls it without `new`.
  function Base(this: object): void {
    const Class = (new.target ?? this.constructor) as unknown as Constructor;
    if (constructing !== Class) {
      const remedy = `is a singleton: use ${Class.name}.get() instead of new.`;
      throw new SingletonError("DIRECT_CONSTRUCTION", handleOf(Class).name, remedy);
    }
    constructing = undefined;
  }

  for (const member of [
    "get",
    "peek",
    "create",
    "destroy",
    "acquire",
    "with",
    "keepAlive",
  ] as const) {
    Object.defineProperty(Base, member, {
      writable: true,
      configurable: true,
      value(this: Constructor, ...args: unknown[]) {
        if (Object.prototype.isPrototypeOf.call(Base, this)) {
          return handleOf(this)[member]?.(...args);
        }
        const remedy = `had its static ${member}() called without a subclass. Write Class.${member}().`;
        throw new SingletonError("CONFIGURATION", model.name as string, remedy);
      },
    });
  }
  const statics = Base as unknown as { get(this: unknown): unknown };
  const getAny = statics.get;
  statics.get = function get() {
    return this === Usual ? getUsual() : getAny.call(this);
  };
  for (const member of ["state", engineKey] as const) {
    Object.defineProperty(Base, member, {
      get(this: Constructor) {
        return (this as unknown) === Base ? undefined : handleOf(this)[member];
      },
    });
  }
  return Base;
}
