import type { BuiltIn, ScopePolicy } from "../contract/policies.js";

export const perDefinition: BuiltIn<"module", ScopePolicy> = {
  axis: "scope",
  name: "module",
  needsName: false,
  key: () => undefined,
};

const global: BuiltIn<"global", ScopePolicy<true>> = {
  axis: "scope",
  name: "global",
  needsName: true,
  key: (name) => name,
};

/** The realm-wide scope whose instance is replaced when `token` changes (by `Object.is`). */
function versioned(token: unknown): BuiltIn<"versioned", ScopePolicy<true>> {
  return {
    ...global,
    name: "versioned",
    settings: [token],
    supersedes: (earlier) =>
      earlier.name !== "versioned" || !Object.is(earlier.settings?.[0], token),
  };
}

/** Which definitions share the instance. */
export const scope = {
  /** One instance per definition. The default. */
  module: perDefinition,
  /** One per `name` in this realm, across hot reloads, bundles and copies of the library. */
  global,
  /** As `global`, but the first use under another `token` replaces the instance. */
  versioned,
} as const;
