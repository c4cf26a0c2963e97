/** Checks the options of a definition, for callers whom the compiler does not check. */

import type { Settings } from "../../contract/engine.js";
import { SingletonError } from "../../contract/errors.js";
import type { AttemptPolicy, Axes, Policy } from "../../contract/policies.js";
import { checkDuration, invalidOption, unknownOption } from "../../support/checks.js";
import { version } from "../../version.js";
import { readHandles } from "../graph/cycles.js";
import { internalsOf } from "../state/cell.js";
import { asyncCreateError } from "../state/messages.js";
import { realm } from "../state/realm.js";
import type { Definition, RegistryState } from "../state/records.js";

/** The default policy of each axis, which also shows what a policy for it must have. */
export type Defaults = Pick<Settings, keyof Axes | "replacement">;

const details = ["name", "create", "dispose", "dependsOn"];
const attemptModel = { axis: "attempt", name: "retry()", run() {} };
const noAttempt: readonly AttemptPolicy[] = [];

/** The state behind a registry from `createRegistry()`, or that of the default one. */
export function registryStateOf(registry: unknown, singleton: string): RegistryState {
  const state = registry === undefined ? realm.registry : internalsOf(registry);
  if (state && "listeners" in state) return state as RegistryState;
  throw invalidOption(singleton, "registry", "a result of createRegistry()", registry);
}

function refusal(singleton: string, detail: string): SingletonError {
  return new SingletonError("CONFIGURATION", singleton, detail);
}

/** Throws unless `value` is a policy for the same axis as `model`, with all that `model` has. */
function checkPolicy(singleton: string, model: Policy, value: unknown): Policy {
  const { axis } = model;
  const policy = value as Record<string, unknown> | null;
  if (policy?.axis !== axis) {
    if (typeof policy?.axis === "string") {
      const detail = `has a ${policy.axis} policy as its ${axis}. Move it to the ${policy.axis} option.`;
      throw refusal(singleton, detail);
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
  return value as Policy;
}

/** Checks an option that a category may have too, and gives it as a definition holds it. */
export function readOption(
  singleton: string,
  option: string,
  value: unknown,
  defaults: Defaults,
  caller: string,
  others: string[] = [],
): unknown {
  const isAxis = Object.hasOwn(defaults, option);
  if (isAxis)
    return value === undefined
      ? value
      : checkPolicy(singleton, defaults[option as keyof Defaults], value);
  if (option === "registry") return registryStateOf(value, singleton);
  if (option === "teardownTimeoutMs") return checkDuration(singleton, option, value);
  if (option === "attempt") {
    const list = value === undefined ? [] : Array.isArray(value) ? value : [value];
    return Array.from(list, (each) => checkPolicy(singleton, attemptModel, each));
  }
  const known = [...others, "teardownTimeoutMs", "attempt", ...Object.keys(defaults), "registry"];
  const error = unknownOption(singleton, option, known);
  if (caller !== version) {
    error.message += ` Version ${caller} of policy-singleton is running on the engine of ${version}: install one version.`;
  }
  throw error;
}

export function toDefinition(options: unknown, defaults: Defaults, caller: string): Definition {
  if (typeof options !== "object" || !options) {
    throw invalidOption("unnamed", "its options", "an object such as { create }", options);
  }
  const given = options as Record<string, unknown>;
  const { name, create, dispose, dependsOn } = given;
  const label = (typeof name === "string" && name) || "unnamed";
  const definition = {
    name,
    create,
    dispose,
    dependsOn,
    registry: registryStateOf(given.registry, label),
    teardownTimeoutMs: undefined,
    creation: defaults.creation,
    lifetime: defaults.lifetime,
    threading: defaults.threading,
    doubleCreate: defaults.doubleCreate,
    doubleDestroy: defaults.doubleDestroy,
    deadReference: defaults.deadReference,
    access: defaults.access,
    scope: defaults.scope,
    replacement: defaults.replacement,
    attempt: noAttempt,
  } as Definition;
  for (const option in given) {
    // Comparisons are quicker than a look-up.
    if (option === "name" || option === "create" || option === "registry") continue;
    if (option === "dispose" || option === "dependsOn") continue;
    const value = readOption(label, option, given[option], defaults, caller, details);
    if (value === undefined) continue;
    if (name === undefined && [value].flat().some((policy) => (policy as Policy).needsName)) {
      const detail = `has no name, but its ${option} policy shares the instance by name. Add the option name.`;
      throw refusal(label, detail);
    }
    Reflect.set(definition, option, value);
  }
  checkDetails(definition, label);
  checkPairs(definition, label);
  return definition;
}

/** Whether it has only the default policies, which need no check. */
export function isPlain(definition: Definition, defaults: Defaults): boolean {
  for (const axis in defaults) {
    if (definition[axis as keyof Defaults] !== defaults[axis as keyof Defaults]) return false;
  }
  return !definition.attempt.length;
}

function checkDetails(definition: Definition, label: string): void {
  const { name, create, dispose, dependsOn } = definition;
  if (name !== undefined && (typeof name !== "string" || !name)) {
    throw invalidOption(label, "name", "a non-empty string", name);
  }
  if (typeof create !== "function") throw invalidOption(label, "create", "a function", create);
  if (
    dispose !== undefined &&
    typeof dispose !== "function" &&
    (typeof dispose !== "string" || !dispose)
  ) {
    throw invalidOption(label, "dispose", "a function or the name of a method", dispose);
  }
  if (dependsOn === undefined) return;
  if (Array.isArray(dependsOn)) {
    readHandles(dependsOn, label);
    definition.dependsOn = [...dependsOn];
  } else if (typeof dependsOn !== "function" || internalsOf(dependsOn)) {
    // A class that is a singleton is a function too, but a single handle rather than a list.
    throw invalidOption(label, "dependsOn", "an array of handles or a function for one", dependsOn);
  }
}

/** Refuses the policies that cannot work together. */
function checkPairs(definition: Definition, label: string): void {
  const { create, threading, replacement, attempt } = definition;
  const tag = (create as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (tag === "AsyncFunction" && !threading.waits) throw asyncCreateError(label);
  if (replacement.overlaps && !(threading.overlaps ?? !threading.provide)) {
    const detail =
      "has a threading policy that serves one instance at a time. Use replacement.sequential.";
    throw refusal(label, detail);
  }
  if (attempt === noAttempt) return;
  if (!threading.waits && attempt.some(({ needsWaiting }) => needsWaiting)) {
    throw refusal(label, "has an attempt policy that has to wait. Add threading: threading.async.");
  }
  definition.attempt = attempt.map((policy) => policy.forDefinition?.() ?? policy);
}
