import { SingletonError } from "../../contract/errors.js";
import type { SingletonEvent } from "../../contract/types.js";
import { nameOf } from "./cell.js";
import { runIn } from "./frames.js";
import { tell } from "./outbox.js";
import type { Cell, Node, RegistryState } from "./records.js";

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
  if (registry.listeners.size) emit(registry, { type, singleton: nameOf(node.cell), durationMs });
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
  emit(registry, { type: "failed", singleton: nameOf(cell), during, error, durationMs });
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
