// Compiled, never run: storeLeader(), a store of one's own, and leadership().
import { keyed, replacement, singleton } from "policy-singleton";
import { type LeaderStore, leadership, storeLeader } from "policy-singleton/election";

const store: LeaderStore = { claim: async () => 1n, release: async () => {} };
const threading = storeLeader({ store, ttlMs: undefined });

export const cron = singleton({ name: "cron", threading, create: async () => ({ jobs: 1 }) });
export const jobs: Promise<{ jobs: number }> = cron.get();

const now = leadership(cron);
export const token: bigint = now.role === "leader" ? now.token : 0n;

// @ts-expect-error The name is the term's key.
singleton({ threading, create: () => 1 });
// @ts-expect-error So it is for a family.
keyed({ threading, create: (_context, key: string) => key });
// @ts-expect-error Two instances would lead at once.
singleton({ name: "two", threading, replacement: replacement.overlapping, create: () => 1 });
// @ts-expect-error A store is required.
storeLeader({ ttlMs: 1000 });
// @ts-expect-error A token is a bigint.
storeLeader({ store: { ...store, claim: async () => 1 } });
