import { useEngine } from "./engine.js";
import { invalidOption } from "./support/checks.js";
import type { CategoryOptions } from "./types/options.js";
import { version } from "./version.js";

/**
 * Checks and freezes a reusable set of policies, and perhaps a `registry`. Spread it into
 * `singleton()` to use it, or into another `category()` to derive from it.
 */
export function category<P>(policies: CategoryOptions<P>): Readonly<P> {
  const label = "category()";
  if (Object(policies) !== policies)
    throw invalidOption(label, "its argument", "an object", policies);
  useEngine(label).checkCategory(policies as object, version);
  return Object.freeze({ ...policies }) as P;
}
