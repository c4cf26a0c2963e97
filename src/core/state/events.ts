import { SingletonError } from "../../contract/errors.js";
import type { SingletonEvent } from "../../contract/types.js";
import { runIn } from "./frames.js";
import { tell } from "./outbox.js";
import { realm } from "./realm.js";
import type { Cell, Node, RegistryState, Why } from "./records.js";
import { isAbandoned } from "./standing.js";

type Failure = Extract<SingletonEvent, { type: "failed" }>;

/** Runs code of a user or a policy whose failure must not stop the library's own work. */
function shielded(code: () => unknown, onError: (error: unknown) => void): void {
  try {
    const result = runIn(null, code);
    if (result) Promise.resolve(result).catch(onError);
  } catch (error) {
    onError(error);
  }
}

export function emit({ listeners }: RegistryState, event: SingletonEvent): void {
  tell(() => {
    for (const listener of [...listeners]) shielded(() => listener(event), console.error);
  });
}

export function announce(node: Node, type: "created" | "disposed", durationMs: number): void {
  const { registry } = node.definition;
  if (!registry.listeners.size) return;
  const why = type === "disposed" && whyDisposed(node);
  emit(registry, { type, singleton: node.cell.slot.name, durationMs, ...why });
}

/** What a try made in vain has no teardown of its own. */
function whyDisposed(node: Node): Why {
  const wasCurrent = node.stage.phase !== "creating" && !isAbandoned(node);
  return (wasCurrent && node.closer?.why(node)) || { reason: "abandoned" };
}

/** Tells `watch()` that the singleton's state or instance may have changed. With no cell, any may have. */
export function noteChange(cell?: Cell): void {
  if (realm.watchers.size) for (const watcher of realm.watchers) tell(() => watcher(cell?.slot));
}

/** Tells the listeners of a failure. If there are none, one that has no caller goes to stderr. */
export function announceFailure(
  { cell, definition: { registry } }: Pick<Node, "cell" | "definition">,
  during: Failure["during"],
  error: unknown,
  durationMs: number,
  hasCaller: boolean,
): void {
  if (!hasCaller && !registry.listeners.size) console.error(error);
  emit(registry, { type: "failed", singleton: cell.slot.name, during, error, durationMs });
}

export function reportPolicyFailure(cell: Cell, error: unknown): void {
  announceFailure({ cell, definition: cell.definition }, "policy", error, 0, false);
}

/** Runs a policy's code, and reports its failure. */
export function callPolicy(cell: Cell, code: () => unknown): void {
  shielded(code, (error) => reportPolicyFailure(cell, error));
}

/** For a call that the library made itself. That a teardown overtook it is no failure. */
export function reportOwnCall(cell: Cell, error: unknown): void {
  const code = error instanceof SingletonError && error.code;
  const quiet =
    cell.failed?.error === error
      ? cell.definition.registry.listeners.size
      : code === "SHUT_DOWN" || code === "DEAD_REFERENCE";
  if (!quiet) reportPolicyFailure(cell, error);
}
