/** Singletons made from classes: by adapting one, or by inheritance. */
import { nameOf } from "./core/cell.js";
import { define } from "./core/define.js";
import { invalidOption, SingletonError } from "./core/errors.js";
import type { CellHandle } from "./core/handle.js";
import { axes, describePolicy } from "./core/inspect.js";
import type { Definition } from "./core/layout.js";
import { toDefinition } from "./core/options.js";
import type { Policy } from "./core/policies.js";
import { internal, internalsOf, joinRealm } from "./core/realm.js";
import { defaults } from "./policies/defaults.js";
import type { SingletonClass } from "./types/classes.js";
import type { HandleFor } from "./types/handles.js";
import type { ClassOptions } from "./types/options.js";

type Constructor = new (...args: unknown[]) => unknown;

function definitionFor(
  className: string,
  options: unknown,
  create: Definition["create"],
): Definition {
  const label = className || "unnamed";
  if (Object(options) !== options) throw invalidOption(label, "its policies", "an object", options);
  const given = options as Record<string, unknown>;
  if (given.create !== undefined) {
    throw invalidOption(label, "create", "left out, since its constructor does that", given.create);
  }
  const definition = toDefinition(
    { ...given, name: given.name ?? (className || undefined), create },
    defaults,
  );
  // A minifier gives many classes one name, and they would then share an instance.
  if (given.name === undefined && axes.some((axis) => definition[axis].needsName)) {
    throw invalidOption(label, "name", "set, as the key under which it is shared", undefined);
  }
  return definition;
}

function samePolicy(a: Policy, b: Policy): boolean {
  if (a === b) return true;
  const [left = [], right = []] = [a.settings, b.settings];
  const sameSettings =
    left.length === right.length && left.every((value, i) => Object.is(value, right[i]));
  return a.name !== undefined && a.name === b.name && sameSettings;
}

/** Throws if `options` names anything that the class's singleton was not defined with. */
function checkAgreement(handle: CellHandle, options: object, later: Definition): void {
  const cell = handle[internal];
  const first = cell.definition;
  const named = (option: string) => (options as Record<string, unknown>)[option] !== undefined;
  const refuse = (detail: string) => {
    const remedy =
      "Give the options in one place, and call singletonOf(Class) without them elsewhere.";
    throw new SingletonError(
      "CONFIGURATION",
      nameOf(cell),
      `is already defined with ${detail}. ${remedy}`,
    );
  };
  for (const axis of axes) {
    if (named(axis) && !samePolicy(first[axis], later[axis])) {
      refuse(`${axis}.${describePolicy(first[axis])}, not ${axis}.${describePolicy(later[axis])}`);
    }
  }
  for (const option of ["name", "registry"] as const) {
    if (named(option) && first[option] !== later[option]) refuse(`another ${option}`);
  }
  // The same call, run twice, makes new functions and lists that say the same.
  const says = (value: unknown) =>
    Array.isArray(value) ? value.map(internalsOf) : [String(value)];
  for (const option of ["dispose", "dependsOn"] as const) {
    const [a, b] = [first, later].map((each) => ({
      axis: option,
      name: option,
      settings: says(each[option]),
    }));
    if (named(option) && !samePolicy(a as Policy, b as Policy)) refuse(`another ${option}`);
  }
}

/**
 * The singleton of an existing class: the same handle for the same class, anywhere. The first call
 * sets the policies; a later call that names others is a `CONFIGURATION` error.
 */
export function singletonOf<T, P = unknown, Args extends unknown[] = []>(
  Class: new (...args: Args) => T,
  ...policies: [] extends Args
    ? [policies?: ClassOptions<T, P, Args>]
    : [policies: ClassOptions<T, P, Args>]
): HandleFor<T, P, Args> {
  if (typeof Class !== "function")
    throw invalidOption("singletonOf()", "its argument", "a class", Class);
  const [options = {}] = policies;
  const { classes } = joinRealm(Class.name);
  // Reading this defines the singleton of a class that extends Singleton().
  internalsOf(Class);
  const known = classes.get(Class) as CellHandle | undefined;
  if (known && !policies[0]) return known as never;
  const definition = definitionFor(
    Class.name,
    options,
    (_, ...args) => new Class(...(args as Args)),
  );
  if (known) checkAgreement(known, options, definition);
  else classes.set(Class, define(definition));
  return classes.get(Class) as never;
}

/**
 * A base class whose subclasses are singletons, each with its own instance and with a handle's
 * members as statics: `class Scores extends Singleton() {}`, then `Scores.get()`.
 */
export function Singleton<P = unknown>(policies?: ClassOptions<never, P, []>): SingletonClass<P>;
export function Singleton(policies: object = {}): unknown {
  const { classes } = joinRealm("Singleton()");
  const model = definitionFor("Singleton()", policies, () => {
    throw new SingletonError(
      "CONFIGURATION",
      "Singleton()",
      "is eager, but start() cannot see a subclass that was never used. Add `static { this.peek(); }` to the class, or use singletonOf().",
    );
  });
  // JavaScript does not announce subclasses. Until one shows itself, start() finds this instead.
  const { creation, registry } = model;
  const reminder = creation.eager && define({ ...model, ...defaults, creation });
  const sharedName = (policies as { name?: string }).name;
  let nameTaken = false;
  let constructing: unknown;

  function handleOf(Class: Constructor): CellHandle {
    const known = classes.get(Class) as CellHandle | undefined;
    if (known) return known;
    // Where the name is a key, two subclasses with the same one would share an instance.
    const first = !nameTaken && Object.getPrototypeOf(Class) === Base;
    const name = sharedName && (first ? sharedName : `${sharedName}.${Class.name}`);
    const handle = define(
      definitionFor(Class.name, { ...policies, name }, (_, ...args) => {
        const outer = constructing;
        constructing = Class;
        try {
          return new Class(...args);
        } finally {
          constructing = outer;
        }
      }),
    );
    nameTaken ||= first;
    classes.set(Class, handle);
    if (reminder) registry.cells.delete(reminder[internal]);
    return handle;
  }

  class Base {
    constructor() {
      if (constructing !== new.target) {
        const remedy = `is a singleton: use ${new.target.name}.get() instead of new.`;
        throw new SingletonError("DIRECT_CONSTRUCTION", handleOf(new.target).name, remedy);
      }
      constructing = undefined;
    }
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
          return Reflect.apply(handleOf(this)[member], undefined, args);
        }
        const remedy = `had its static ${member}() called without a subclass. Write Class.${member}().`;
        throw new SingletonError("CONFIGURATION", model.name as string, remedy);
      },
    });
  }
  for (const member of ["state", internal] as const) {
    Object.defineProperty(Base, member, {
      get(this: Constructor) {
        return this === Base ? undefined : handleOf(this)[member];
      },
    });
  }
  return Base;
}
