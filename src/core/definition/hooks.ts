/** Finds a policy's hook that would never run, because its name is not quite right. */
import type { Policy } from "../../contract/policies.js";
import type { Cell, Definition } from "../state/records.js";
import { warn } from "../state/warnings.js";

/** A policy that lacks one of the others is refused. */
const optionalHooks = {
  creation: ["beforeCreate"],
  lifetime: ["onIdle", "onCreate"],
  threading: ["provide", "wrap"],
  access: ["standIn"],
  scope: ["supersedes"],
  replacement: ["overlapsOn"],
  attempt: ["beforeCreate", "forDefinition"],
};

/** Those that have been found right. Most policies serve many definitions. */
const sound = /* @__PURE__ */ new WeakSet<Policy>();

/** Whether few letters are in only one of the two, whatever their order and case. */
function isNearMiss(name: string, hook: string): boolean {
  let unmatched = name.toLowerCase();
  for (const letter of hook.toLowerCase()) unmatched = unmatched.replace(letter, "");
  const missing = hook.length - name.length + unmatched.length;
  return unmatched.length + missing <= hook.length / 3;
}

function checkPolicy(cell: Cell, policy: Policy, hooks: string[]): void {
  if (sound.has(policy)) return;
  sound.add(policy);
  for (
    let owner = policy;
    owner && owner !== Object.prototype;
    owner = Object.getPrototypeOf(owner)
  ) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      const isMeant = (hook: string) => !(hook in policy) && isNearMiss(name, hook);
      const hook = typeof value === "function" && !(name in {}) && hooks.find(isMeant);
      if (!hook) continue;
      sound.delete(policy);
      warn(cell, name, `has a ${policy.axis} policy whose ${name} never runs. Name it ${hook}.`);
    }
  }
}

function checkHookNames(cell: Cell, definition: Definition): void {
  for (const [axis, hooks] of Object.entries(optionalHooks)) {
    for (const policy of [definition[axis as keyof typeof optionalHooks]].flat()) {
      checkPolicy(cell, policy, hooks);
    }
  }
}

/** The check, except in production. In this form a bundler can see that, and leaves the check out. */
export function hookCheck(): typeof checkHookNames | undefined {
  try {
    if (process.env.NODE_ENV !== "production") return checkHookNames;
  } catch {
    // A browser has no `process`, and Deno may deny access to the environment.
    return checkHookNames;
  }
  return undefined;
}
