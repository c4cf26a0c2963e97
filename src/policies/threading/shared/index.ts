import type { ThreadingPolicy } from "../../../contract/policies.js";
import type { Threads } from "../../../platform/threads.js";
import { checkDuration, invalidOption, unknownOption } from "../../../support/checks.js";
import type { MethodView } from "../method-view.js";
import { ownerSide } from "./owner.js";
import { workerSide } from "./worker.js";

const defaultTimeoutMs = 5000;

/** The options of `shared.with()`. */
export interface SharedOptions {
  /**
   * How long a worker waits for the main thread to answer before it gives up with `UNREACHABLE`.
   * It does not limit `create` or a method. Default 5000; `Infinity` for no limit.
   */
  timeoutMs?: number | undefined;
}

/** The type of `shared`. */
export interface SharedPolicy extends ThreadingPolicy<true, MethodView, MethodView> {
  /** Threads find the instance by its name. */
  readonly needsName: true;
  /** The same policy with other options. */
  with(options: SharedOptions): SharedPolicy;
}

export function createShared(threads: Threads, timeoutMs = defaultTimeoutMs): SharedPolicy {
  return {
    axis: "threading",
    name: "shared",
    settings: timeoutMs === defaultTimeoutMs ? [] : [timeoutMs],
    needsName: true,
    waits: true,
    overlaps: true,
    follows: true,
    ...(threads.isMainThread ? ownerSide(threads) : workerSide(threads, timeoutMs)),
    with: (options) => createShared(threads, readTimeout(options)),
  };
}

function readTimeout(options: SharedOptions): number | undefined {
  const label = "shared.with()";
  if (Object(options) !== options) throw invalidOption(label, "its options", "an object", options);
  for (const option in options) {
    if (option !== "timeoutMs") throw unknownOption(label, option, ["timeoutMs"]);
  }
  return checkDuration(label, "timeoutMs", options.timeoutMs);
}
