/** Runs the code of users and their policies, and knows whose is running. */
import { SingletonError } from "../contract/errors.js";
import type { Provision } from "../contract/policies.js";
import { asyncDisposeSymbol, disposeSymbol } from "../platform/host.js";
import { probe } from "../platform/probe.js";
import { isThenable } from "../support/leases.js";
import { needsDisposer, report } from "./errors.js";
import type { Life } from "./records.js";

/** The lives whose `create` or disposer is on the call stack, outermost first. */
export const running: Life[] = [];

export function runAs(life: Life, code: () => unknown): unknown {
  running.push(life);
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

function methodOf(value: unknown, key: PropertyKey): (() => unknown) | undefined {
  if (typeof probe(value, key) !== "function") return undefined;
  return () => (value as Record<PropertyKey, () => unknown>)[key]?.();
}

/** Pairs the result of `create` with its disposer. */
export function toProvision(life: Life, value: unknown): Provision {
  const { dispose } = life.definition;
  if (typeof dispose === "function") return { value, dispose: () => dispose(value) };
  const named = dispose && methodOf(value, dispose);
  if (dispose && !named) life.spoilt ??= needsDisposer(life.holder);
  return {
    value,
    dispose: named || methodOf(value, asyncDisposeSymbol()) || methodOf(value, disposeSymbol()),
  };
}

/** Runs the disposer and then `done`: at once, unless the disposer gives a promise. */
export function runDisposer(life: Life, { dispose }: Provision, done?: () => void): void {
  const fail = (cause: unknown) => {
    const detail = `failed in its dispose: ${probe(cause, "message") ?? "see the cause."}`;
    const failure = new SingletonError("DISPOSE_FAILED", life.holder.name, detail, { cause });
    if (life.mishaps) {
      life.mishaps.push(failure);
      life.disposalError = failure;
    } else report(failure);
    done?.();
  };
  try {
    const result = dispose && runAs(life, dispose);
    if (isThenable(result)) return void Promise.resolve(result).then(() => done?.(), fail);
  } catch (cause) {
    return void fail(cause);
  }
  done?.();
}
