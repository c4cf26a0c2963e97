import { nameOf } from "./cell.js";
import type { SingletonEvent } from "./contract/types.js";
import { runIn } from "./frames.js";
import type { Cell, Life, RegistryState, Subject } from "./layout.js";

type Failure = Extract<SingletonEvent, { type: "failed" }>;

/** Runs code of a user or a policy whose failure must not stop the library's own work. */
export function shielded(code: () => unknown, onError: (error: unknown) => void): void {
  try {
    const result = runIn(null, code);
    if (result) Promise.resolve(result).catch(onError);
  } catch (error) {
    onError(error);
  }
}

function emit({ listeners }: RegistryState, event: SingletonEvent): void {
  for (const listener of [...listeners]) shielded(() => listener(event), console.error);
}

export function announce(life: Life, type: "created" | "disposed", durationMs: number): void {
  const { registry } = life.definition;
  if (registry.listeners.size) emit(registry, { type, singleton: nameOf(life.cell), durationMs });
}

/** Tells the listeners of a failure. If there are none, one that has no caller goes to stderr. */
export function announceFailure(
  { cell, definition: { registry } }: Subject,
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
