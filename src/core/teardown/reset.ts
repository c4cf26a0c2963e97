import type { Node } from "../state/records.js";
import type { Plan } from "./plan.js";
import { teardown } from "./teardown.js";

/** Disposes instances after their dependents. They close at once, and the dependents at their turn. */
export function reset(roots: Node[], plan?: Partial<Plan>): void {
  teardown({
    roots,
    retries: true,
    begin(close) {
      for (const root of roots) close(root);
    },
    ...plan,
  });
}
