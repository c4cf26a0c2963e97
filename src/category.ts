import type { Axes } from "./core/contract/policies.js";
import { checkPolicy, registryStateOf } from "./core/options.js";
import { defaults } from "./policies/defaults.js";
import { invalidOption, unknownOption } from "./support/checks.js";
import type { CategoryOptions } from "./types/options.js";

/**
 * Checks and freezes a reusable set of policies, and perhaps a `registry`. Spread it into
 * `singleton()` to use it, or into another `category()` to derive from it.
 */
export function category<P>(policies: CategoryOptions<P>): Readonly<P> {
  const label = "category()";
  if (Object(policies) !== policies)
    throw invalidOption(label, "its argument", "an object", policies);
  for (const [option, value] of Object.entries(policies)) {
    if (option !== "registry" && !Object.hasOwn(defaults, option)) {
      throw unknownOption(label, option, [...Object.keys(defaults), "registry"]);
    }
    if (value === undefined) continue;
    if (option === "registry") registryStateOf(value, label);
    else checkPolicy(label, defaults[option as keyof Axes], value);
  }
  return Object.freeze({ ...policies }) as P;
}
