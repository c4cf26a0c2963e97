/** Checks what callers pass in, for those whom the compiler does not check. */
import { SingletonError } from "../contract/errors.js";
import type { LeaseOptions } from "../contract/types.js";
import { invalidOption } from "../support/checks.js";
import { type Members, withDefaults } from "./definition.js";
import { explain, needsMain } from "./messages.js";
import type { Holder } from "./records.js";

const misuse = (name: string, detail: string) => new SingletonError("CONFIGURATION", name, detail);

/** The library's policies that need the main entry although none of their flags says so. */
const mainThreading = ["exclusive", "shared", "requestBound", "leader", "storeLeader", "tabLeader"];

/** Throws unless `axis` is one, and `policy` is absent or can be honoured on it. */
function checkPolicy(name: string, axis: string, policy: Members | undefined): void {
  // The default shows what a policy for its axis must have.
  const model = withDefaults({})[axis] as Members | undefined;
  if (!model?.axis) throw misuse(name, needsMain(`the unknown option "${axis}"`));
  if (policy === undefined) return;
  for (const member in model) {
    const fits = member === "name" || typeof policy?.[member] === typeof model[member];
    if (!fits || policy?.axis !== axis)
      throw invalidOption(name, axis, `a policy such as ${axis}.${model.name}`, policy);
  }
  const isMainThreading = axis === "threading" && mainThreading.includes(`${policy.name}`);
  if (isMainThreading || policy.eager || policy.longevity || policy.standIn)
    throw misuse(name, needsMain(`its ${axis}`));
}

function checkObject(name: string, options: unknown): void {
  if (Object(options) !== options) throw invalidOption(name, "its options", "an object", options);
}

const isText = (value: unknown) => typeof value === "string" && value;

export function checkDefinition(options: Members): void {
  const label = isText(options?.name) || "unnamed";
  checkObject(label, options);
  const { name, create, dispose, threading } = options;
  if (name !== undefined && name !== label)
    throw invalidOption(label, "name", "a string that is not empty", name);
  if (typeof create !== "function") throw invalidOption(label, "create", "a function", create);
  if (dispose !== undefined && typeof dispose !== "function" && !isText(dispose))
    throw misuse(label, explain("CONFIGURATION", "dispose"));
  for (const option in options) {
    if (option === "name" || option === "create" || option === "dispose") continue;
    const policy = options[option] as Members | undefined;
    checkPolicy(label, option, policy);
    if (policy?.needsName && !name) throw misuse(label, `needs a name for its ${option}.`);
  }
  const tag = (create as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (tag === "AsyncFunction" && !(threading as Members | undefined)?.waits)
    throw misuse(label, explain("CONFIGURATION", "async"));
}

export function checkCategory(policies: object): void {
  checkObject("category()", policies);
  for (const [axis, policy] of Object.entries(policies)) checkPolicy("category()", axis, policy);
}

/** For the options of `acquire()` and `destroy()`. Only a lease has a `signal`. */
export function checkCall(
  { name }: Holder,
  options: unknown,
  signal: LeaseOptions["signal"],
): void {
  if (options === undefined) return;
  checkObject(name, options);
  const { timeoutMs, timeout } = options as Members;
  if ((timeoutMs ?? timeout) !== undefined) throw misuse(name, needsMain("timeoutMs"));
  if (signal !== undefined && !signal?.addEventListener)
    throw invalidOption(name, "signal", "an AbortSignal", signal);
}

export function checkCallback({ name }: Holder, callback: unknown, call = "with()"): void {
  if (typeof callback !== "function")
    throw invalidOption(name, `the callback of ${call}`, "a function", callback);
}

/** Makes the members that only the main entry's context has throw. */
export function refuseRestOfContext<Context>(
  { prototype }: { prototype: Context },
  holderOf: (context: Context) => Holder,
): void {
  for (const member of ["closing", "defer", "expireIn", "refreshIn"]) {
    Object.defineProperty(prototype, member, {
      get() {
        throw misuse(holderOf(this).name, needsMain(member));
      },
    });
  }
}
