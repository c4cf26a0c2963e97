/** Checks the options of a definition, for callers whom the compiler does not check. */

import { invalidOption, unknownOption } from "../support/checks.js";
import { SingletonError } from "./contract/errors.js";
import type { Axes, Policy } from "./contract/policies.js";
import { asyncCreateError } from "./creation.js";
import { readHandles } from "./cycles.js";
import type { Definition, RegistryState } from "./layout.js";
import { internalsOf, joinRealm } from "./realm.js";

/** The state behind a registry from `createRegistry()`. */
export function registryStateOf(registry: unknown, singleton: string): RegistryState {
  const state = internalsOf(registry);
  if (state && "listeners" in state) return state as RegistryState;
  throw invalidOption(singleton, "registry", "a result of createRegistry()", registry);
}

/** Throws unless `value` is a policy for the same axis as `model`, with all that `model` has. */
export function checkPolicy(singleton: string, model: Policy, value: unknown): void {
  const { axis } = model;
  const policy = value as Record<string, unknown> | null;
  if (policy?.axis !== axis) {
    if (typeof policy?.axis === "string") {
      throw new SingletonError(
        "CONFIGURATION",
        singleton,
        `has a ${policy.axis} policy as its ${axis}. Move it to the ${policy.axis} option.`,
      );
    }
    const hint = typeof value === "function" ? " (call a function that makes one)" : "";
    throw invalidOption(singleton, axis, `a policy such as ${axis}.${model.name}${hint}`, value);
  }
  for (const member in model) {
    const type = typeof model[member as keyof Policy];
    const given = policy[member];
    if (member !== "name" && (typeof given !== type || Number.isNaN(given))) {
      throw invalidOption(singleton, `its ${axis} policy's ${member}`, `a ${type}`, given);
    }
  }
}

/** Whether the option is not an axis. Comparisons are quicker than a look-up by key. */
function isDetail(option: string): boolean {
  return (
    option === "name" ||
    option === "create" ||
    option === "dispose" ||
    option === "dependsOn" ||
    option === "registry"
  );
}

export function toDefinition(options: unknown, defaults: Axes): Definition {
  const given = options as Record<string, unknown>;
  if (typeof options !== "object" || !options) {
    throw invalidOption("unnamed", "its options", "an object such as { create }", options);
  }
  const label = (typeof given.name === "string" && given.name) || "unnamed";
  const realm = joinRealm(label);
  const definition: Definition = {
    name: given.name as Definition["name"],
    create: given.create as Definition["create"],
    dispose: given.dispose as Definition["dispose"],
    dependsOn: given.dependsOn,
    registry:
      given.registry === undefined ? realm.registry : registryStateOf(given.registry, label),
    creation: defaults.creation,
    lifetime: defaults.lifetime,
    threading: defaults.threading,
    doubleCreate: defaults.doubleCreate,
    doubleDestroy: defaults.doubleDestroy,
    deadReference: defaults.deadReference,
    access: defaults.access,
    scope: defaults.scope,
  };
  const { name, create, dispose, dependsOn } = definition;
  for (const option in given) {
    if (isDetail(option)) continue;
    if (!Object.hasOwn(defaults, option))
      throw unknownOption(label, option, Object.keys(definition));
    const value = given[option];
    if (value === undefined) continue;
    checkPolicy(label, defaults[option as keyof Axes], value);
    const policy = value as Policy;
    if (policy.needsName && name === undefined) {
      throw invalidOption(label, "name", `set, as the key of its ${option} policy`, name);
    }
    (definition as Record<keyof Axes, Policy>)[option as keyof Axes] = policy;
  }
  if (name !== undefined && (typeof name !== "string" || !name)) {
    throw invalidOption(label, "name", "a non-empty string", name);
  }
  if (typeof create !== "function") throw invalidOption(label, "create", "a function", create);
  if (dispose !== undefined && typeof dispose !== "function") {
    throw invalidOption(label, "dispose", "a function", dispose);
  }
  // A class that is a singleton is a function too, but a single handle rather than a list.
  const isList =
    typeof dependsOn === "function" ? !internalsOf(dependsOn) : Array.isArray(dependsOn);
  if (dependsOn !== undefined && !isList) {
    throw invalidOption(label, "dependsOn", "an array of handles or a function for one", dependsOn);
  }
  if (Array.isArray(dependsOn)) {
    readHandles(dependsOn, label);
    definition.dependsOn = [...dependsOn];
  }
  const tag = (create as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (tag === "AsyncFunction" && !definition.threading.waits) throw asyncCreateError(label);
  return definition;
}
