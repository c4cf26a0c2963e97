/** From the options of `singleton()` to a definition, for callers whom the compiler does not check. */
import type { Axes } from "../contract/policies.js";
import { direct } from "../policies/access/index.js";
import { lazy } from "../policies/creation.js";
import { fail } from "../policies/dead-reference.js";
import { reuse } from "../policies/double-create.js";
import { ignore } from "../policies/double-destroy.js";
import { automatic } from "../policies/lifetime.js";
import { perDefinition } from "../policies/scope.js";
import { single } from "../policies/threading/index.js";
import { needs, needsAsync, needsDisposer, needsMain } from "./errors.js";

/** The options of one `singleton()`, with the defaults filled in. Copies of `/mini` share these. */
export interface Definition extends Axes {
  name?: string;
  create: (context: unknown, ...args: unknown[]) => unknown;
  dispose?: ((instance: unknown) => unknown) | string;
}

type Members = Record<string, unknown>;

/** One literal, since spreading the defaults would be most of the cost of a definition. */
const withDefaults = (name?: unknown, create?: unknown, dispose?: unknown) => ({
  name,
  create,
  dispose,
  creation: lazy,
  lifetime: automatic,
  threading: single,
  doubleCreate: reuse,
  doubleDestroy: ignore,
  deadReference: fail,
  access: direct,
  scope: perDefinition,
});

/** Whether it counts on `start()`, shutdown, a view that follows the instance, or a runtime's own help. */
const isBeyondMini = (axis: string, policy: Members) =>
  policy.eager ||
  policy.longevity ||
  policy.standIn ||
  policy.follows ||
  (axis === "threading" && (policy.needsName || policy.name === "requestBound"));

/** Throws unless `axis` is one, and `policy` is absent or can be honoured on it. */
export function checkPolicy(
  label: { name: string },
  axis: string,
  policy: Members | undefined,
): void {
  // The default shows what a policy for its axis must have.
  const model = (withDefaults() as Members)[axis] as Members | undefined;
  if (!model?.axis) throw needsMain(label, `the unknown option "${axis}"`);
  if (policy === undefined) return;
  for (const member in model) {
    const fits = member === "name" || typeof policy?.[member] === typeof model[member];
    if (!fits || policy?.axis !== axis)
      throw needs(label, `a policy such as ${axis}.${model.name}`);
  }
  if (isBeyondMini(axis, policy)) throw needsMain(label, `its ${axis}`);
}

const isText = (value: unknown) => typeof value === "string" && value;

export function toDefinition(options: Members): Definition {
  const { name, create, dispose } = options ?? {};
  const label = { name: isText(name) || "unnamed" };
  if (name !== undefined && name !== label.name) throw needs(label, "a string for its name");
  if (typeof create !== "function") throw needs(label, "a function for its create");
  if (dispose !== undefined && typeof dispose !== "function" && !isText(dispose))
    throw needsDisposer(label);
  const definition = withDefaults(name, create, dispose) as unknown as Definition & Members;
  for (const option in options) {
    if (option === "name" || option === "create" || option === "dispose") continue;
    const policy = options[option] as Members | undefined;
    checkPolicy(label, option, policy);
    if (policy?.needsName && !name) throw needs(label, `a name for its ${option}`);
    if (policy) definition[option] = policy;
  }
  const tag = (create as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (tag === "AsyncFunction" && !definition.threading.waits) throw needsAsync(label);
  return definition;
}
