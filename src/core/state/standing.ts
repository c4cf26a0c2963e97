/** How far an instance is on its way out. Each step includes those before it, and none is undone. */

export const serving = 0;
/** It gives no new leases. */
export const closing = 1;
/** Nobody is given it any more: it was invalidated, has made way for another, or is over. */
export const withdrawn = 2;
/** Its creation was given up, so nobody was ever given it. */
export const abandoned = 3;

export type Standing = typeof serving | typeof closing | typeof withdrawn | typeof abandoned;

type Stands = { readonly standing: Standing };

export const isClosing = (node: Stands): boolean => node.standing >= closing;
export const isWithdrawn = (node: Stands): boolean => node.standing >= withdrawn;
export const isAbandoned = (node: Stands): boolean => node.standing === abandoned;
