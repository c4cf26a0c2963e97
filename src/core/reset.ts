/** The teardown of one singleton and its dependents, for any reason but a shutdown. */
import type { Life } from "./layout.js";
import { close } from "./life.js";
import { defaultTimeoutMs, type Plan, teardown } from "./teardown.js";

export interface ResetOptions
  extends Partial<Pick<Plan, "timeoutMs" | "errors" | "done" | "awaited" | "spares">> {
  /** Whether the singleton ends destroyed, and creations in flight fail instead of starting over. */
  readonly destroys?: boolean;
}

/** Disposes an instance, after its dependents. */
export function reset(life: Life, options: ResetOptions): void {
  const { cell } = life;
  const { destroys = false, spares } = options;
  close(life, destroys);
  teardown({
    timeoutMs: () => defaultTimeoutMs,
    ...options,
    roots: [cell],
    retries: !destroys,
    takes: (each) => each === life || each.cell !== cell,
    // Once its disposer has started, a new dependent can only get the next instance.
    follows: (from, to) =>
      !spares?.(from) && (to !== cell || (cell.life === life && life.stage.phase !== "disposing")),
  });
}
