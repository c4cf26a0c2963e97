import { nameOf } from "../core/cell.js";
import { SingletonError } from "../core/contract/errors.js";
import type { Policy } from "../core/contract/policies.js";
import { define } from "../core/define.js";
import type { CellHandle } from "../core/handle.js";
import { axes, describePolicy } from "../core/inspect.js";
import type { Definition } from "../core/layout.js";
import { internal, internalsOf, joinRealm } from "../core/realm.js";
import { invalidOption } from "../support/checks.js";
import type { HandleFor } from "../types/handles.js";
import type { Adaptable, ClassOptions } from "../types/options.js";
import { definitionFor } from "./definition.js";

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
  Class: Adaptable<T, P, Args>,
  policies?: ClassOptions<T, P, Args>,
): HandleFor<T, P, Args> {
  if (typeof Class !== "function")
    throw invalidOption("singletonOf()", "its argument", "a class", Class);
  const options = policies === undefined ? {} : policies;
  const { classes } = joinRealm(Class.name);
  // Reading this defines the singleton of a class that extends Singleton().
  internalsOf(Class);
  const known = classes.get(Class) as CellHandle | undefined;
  if (known && policies === undefined) return known as never;
  const definition = definitionFor(
    Class.name,
    options,
    (_, ...args) => new Class(...(args as Args)),
  );
  if (known) checkAgreement(known, options, definition);
  else classes.set(Class, define(definition));
  return classes.get(Class) as never;
}
