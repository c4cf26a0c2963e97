/** Reads a member that a value need not have. A validated config may throw for such a one. */
export function probe(value: unknown, key: PropertyKey): unknown {
  try {
    return (value as Record<PropertyKey, unknown> | undefined)?.[key];
  } catch {
    return undefined;
  }
}
