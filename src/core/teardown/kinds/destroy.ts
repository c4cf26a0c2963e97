/** The teardown of a handle's `destroy()`, which leaves the singleton destroyed. */
import type { Node } from "../../state/records.js";
import { Reset } from "./reset.js";

export class Destruction extends Reset {
  override retries = false;

  protected override begin(roots: readonly Node[]): void {
    // A member of a family is left virgin.
    for (const root of roots) root.final ||= !root.definition.family;
    super.begin(roots);
  }
}
