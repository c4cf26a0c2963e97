/** Reads a member that a value need not have. A validated config may throw for such a one. */
export function probe(value: unknown, key: PropertyKey): unknown {
  try {
    return (value as Record<PropertyKey, unknown> | undefined)?.[key];
  } catch {
    return undefined;
  }
}

/** By tag too, because a promise of another realm is no instance of this realm's `Promise`. */
export function isNativePromise(value: unknown): value is Promise<unknown> {
  if (typeof value !== "object") return false;
  // Hermes has promises with no tag.
  return (
    probe(value, Symbol.toStringTag) === "Promise" ||
    (!!probe(value, "then") && value instanceof Promise)
  );
}
