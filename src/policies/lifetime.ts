import type { BuiltIn, LifetimePolicy } from "../contract/policies.js";
import { after } from "../platform/timers.js";
import { checkDuration, checkOptions, invalidOption } from "../support/checks.js";

export const automatic: BuiltIn<"automatic", LifetimePolicy> = {
  axis: "lifetime",
  name: "automatic",
  longevity: 0,
};

export const leaky: BuiltIn<"leaky", LifetimePolicy> = {
  axis: "lifetime",
  name: "leaky",
  longevity: 0,
  survivesShutdown: true,
};

/** The lifetime that ends at shutdown, after those with a lower `n`. */
function longevity(n: number): BuiltIn<"longevity", LifetimePolicy> {
  if (typeof n !== "number" || Number.isNaN(n)) {
    throw invalidOption("lifetime.longevity()", "its argument", "a number other than NaN", n);
  }
  return { axis: "lifetime", name: "longevity", settings: [n], longevity: n };
}

/** The lifetime that ends when the instance has been unused for `idleMs` (default 0). */
export function refCounted(
  options: {
    idleMs?: number | undefined;
    /** `false` lets it go idle under the dependents that only list it in `dependsOn`. They stay. */
    countDeclared?: boolean | undefined;
  } = {},
): BuiltIn<"refCounted", LifetimePolicy> {
  const label = "lifetime.refCounted()";
  checkOptions(label, options, ["idleMs", "countDeclared"]);
  const idleMs = checkDuration(label, "idleMs", options.idleMs) ?? 0;
  const { countDeclared = true } = options;
  if (typeof countDeclared !== "boolean") {
    throw invalidOption(label, "countDeclared", "true or false", countDeclared);
  }
  const settings = countDeclared ? [idleMs] : [idleMs, "countDeclared: false"];
  return { ...uncheckedRefCounted({ idleMs, countDeclared }), settings };
}

/** The same without the checks, and without the `settings` that only the main entry reads. */
export function uncheckedRefCounted({
  idleMs = 0,
  countDeclared = true,
}: Parameters<typeof refCounted>[0] = {}): BuiltIn<"refCounted", LifetimePolicy> {
  return {
    axis: "lifetime",
    name: "refCounted",
    countsDeclared: countDeclared,
    longevity: 0,
    onIdle(slot) {
      if (idleMs > 0) return after(idleMs, () => slot.reset(), false);
      slot.reset();
      return undefined;
    },
  };
}

/** How long the instance lives. */
export const lifetime = {
  /** Until shutdown, with longevity 0. The default. */
  automatic,
  /** Until shutdown, where the lower `n` goes first. Dependencies take precedence. */
  longevity,
  /** Shutdown skips it, and it stays usable. It does not keep its dependencies past shutdown. */
  leaky,
  /** Until `idleMs` after its last lease and live dependent have gone. A bare `get()` pins it. */
  refCounted,
} as const;
