/** The order among instances that nothing uses. `inspect()` foretells it with the same rule. */
export type Rank = readonly [longevity: number, order: number, ...unknown[]];

/** The lowest longevity first, then the newest. */
export const before = (a: Rank, b: Rank): boolean => (a[0] === b[0] ? a[1] > b[1] : a[0] < b[0]);

/**
 * Added to the order of what uses a creation in flight. That creation may yet need any other instance,
 * but not one that uses it, so those go first and the rest stay until its turn has come.
 */
export const urgency = 2 ** 40;
