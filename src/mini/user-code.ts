/** Runs the code of users and their policies, and knows whose is running. */
import type { Provision } from "../contract/policies.js";
import { asyncDisposeSymbol, disposeSymbol } from "../platform/host.js";
import { probe } from "../platform/probe.js";
import { isThenable } from "../support/leases.js";
import { errorOf, refusal, report } from "./errors.js";
import type { Holder, Origin } from "./records.js";

/** The holders whose `create` or disposer is on the call stack, outermost first. */
export const running: Holder[] = [];

export function runAs(holder: Holder, code: () => unknown): unknown {
  running.push(holder);
  try {
    return code();
  } finally {
    running.pop();
  }
}

/** Runs a policy's code whose failure must not stop the holder's own work. */
export function shield(code: () => unknown): unknown {
  try {
    const result = code();
    Promise.resolve(result).catch(report);
    return result;
  } catch (error) {
    return report(error);
  }
}

const methodOf = (value: unknown, key: PropertyKey) =>
  typeof probe(value, key) === "function"
    ? () => ((value as Record<PropertyKey, unknown>)[key] as () => unknown)()
    : undefined;

/** Pairs the result of `create` with its disposer. */
export function toProvision(holder: Holder, origin: Origin, value: unknown): Provision {
  const { dispose } = holder.maker;
  const given =
    typeof dispose === "function" ? () => dispose(value) : dispose && methodOf(value, dispose);
  if (dispose && !given) origin.spoilt ??= refusal(holder, "dispose");
  return {
    value,
    dispose: given || methodOf(value, asyncDisposeSymbol()) || methodOf(value, disposeSymbol()),
  };
}

/** Runs the disposer and then `done`: at once, unless the disposer gives a promise. */
export function runDisposer(holder: Holder, { dispose }: Provision, done: () => void): unknown {
  const fail = (cause: unknown) => {
    const failure = errorOf(holder, "DISPOSE_FAILED", "dispose", { cause });
    if (holder.disposerFailures) holder.disposerFailures.push(failure);
    else report(failure);
    done();
  };
  try {
    const result = dispose && runAs(holder, dispose);
    if (isThenable(result)) return Promise.resolve(result).then(done, fail);
  } catch (cause) {
    return fail(cause);
  }
  return done();
}
