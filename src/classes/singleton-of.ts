import { engineKey, type Settings } from "../contract/engine.js";
import { SingletonError } from "../contract/errors.js";
import type { Policy } from "../contract/policies.js";
import { useEngine } from "../engine.js";
import { singletonBehind } from "../features/handles.js";
import { axes, describePolicy } from "../features/inspect.js";
import { invalidOption } from "../support/checks.js";
import type { HandleFor } from "../types/handles.js";
import type { Adaptable, ClassOptions } from "../types/options.js";
import { settingsFor } from "./definition.js";

function samePolicy(a: Policy, b: Policy): boolean {
  if (a === b) return true;
  const [left = [], right = []] = [a.settings, b.settings];
  const sameSettings =
    left.length === right.length && left.every((value, i) => Object.is(value, right[i]));
  return a.name !== undefined && a.name === b.name && sameSettings;
}

/** Throws if `options` names anything that the class's singleton was not defined with. */
function checkAgreement(handle: object, options: object, later: Settings): void {
  const { slot, settings: first } = singletonBehind(handle, "singletonOf()");
  const named = (option: string) => (options as Record<string, unknown>)[option] !== undefined;
  const refuse = (detail: string) => {
    const remedy =
      "Give the options in one place, and call singletonOf(Class) without them elsewhere.";
    throw new SingletonError(
      "CONFIGURATION",
      slot.name,
      `is already defined with ${detail}. ${remedy}`,
    );
  };
  for (const axis of axes) {
    const [a, b] = [first, later].map((each): Policy[] => [each[axis]].flat()) as [
      Policy[],
      Policy[],
    ];
    const same =
      a.length === b.length && a.every((policy, i) => samePolicy(policy, b[i] as Policy));
    const show = (list: Policy[]) =>
      list.map((each) => `${axis}.${describePolicy(each)}`).join(", ") || `no ${axis}`;
    if (named(axis) && !same) refuse(`${show(a)}, not ${show(b)}`);
  }
  for (const option of ["name", "registry", "teardownTimeoutMs"] as const) {
    if (named(option) && first[option] !== later[option]) refuse(`another ${option}`);
  }
  // The same call, run twice, makes new functions and lists that say the same.
  const says = (value: unknown) =>
    Array.isArray(value) ? value.map((each) => each[engineKey]) : [String(value)];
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
  const engine = useEngine(Class.name);
  const { classes } = engine;
  // Reading this defines the singleton of a class that extends Singleton().
  Reflect.get(Class, engineKey);
  const known = classes.get(Class);
  if (known && policies === undefined) return known as never;
  const settings = settingsFor(Class.name, options, (_, ...args) => new Class(...(args as Args)));
  if (known) checkAgreement(known, options, settings);
  else classes.set(Class, engine.define(settings));
  return classes.get(Class) as never;
}
