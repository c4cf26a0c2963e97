/** Keeps a family within its `max`. */
import { SingletonError } from "../../contract/errors.js";
import type { AttemptPolicy } from "../../contract/policies.js";
import type { Family, Member } from "./records.js";

export function noteUse(member: Member): void {
  member.usedAt = ++member.family.clock;
}

/** Counts a creation that is about to begin, and evicts to make room for it. Throws if it cannot. */
export function enter(member: Member, node: number): void {
  const { family } = member;
  const { staying, leaving, evicting, waiting } = family.room;
  const { max, settings } = family.recipe;
  staying.add(node);
  while (staying.size > max) {
    const victim = nextVictim(family) ?? nextVictim(sortCandidates(family));
    if (!victim) {
      const detail = `has reached its max of ${max}, and each instance is leased, depended on or being created. Release one, or raise max.`;
      throw new SingletonError("IN_USE", member.name, detail);
    }
    // Nothing holds it up, so its disposer starts within this call.
    evicting.add(node);
    victim.slot.reset();
    evicting.delete(node);
  }
  const mustWait = settings.threading.waits && staying.size - waiting.size + leaving.size > max;
  member.turn = mustWait ? new Promise((begin) => waiting.set(node, begin)) : undefined;
}

/** The running disposers, if this creation cannot begin until every one of them has ended. */
export function disposersAwaitedBy(
  { room, recipe }: Family,
  node: number,
): Set<number> | undefined {
  const { staying, leaving, evicting, waiting } = room;
  if (!waiting.has(node) && !evicting.has(node)) return undefined;
  // One that is still evicting will be the last in line.
  const behind = waiting.has(node) ? [...waiting.keys()].reverse().indexOf(node) : 0;
  return staying.size - behind >= recipe.max ? leaving : undefined;
}

export function beginLeaving({ room }: Family, node: number): void {
  if (room.staying.delete(node)) room.leaving.add(node);
}

/** Gives the node's place to the creation that has waited longest. */
export function leave({ room, recipe }: Family, node: number): void {
  const { staying, leaving, waiting } = room;
  staying.delete(node);
  leaving.delete(node);
  waiting.delete(node);
  for (const [next, begin] of waiting) {
    if (leaving.size && staying.size - waiting.size + leaving.size >= recipe.max) break;
    waiting.delete(next);
    begin();
  }
  // The list must not keep the ids of many keys that have gone.
  if (room.candidates.length > 2 * staying.size) room.candidates = [];
}

/** Holds a creation back until its turn. Outermost, so that no other policy counts the wait. */
export function awaitingRoom(member: Member, max: number): AttemptPolicy {
  return {
    axis: "attempt",
    name: "max",
    settings: [max],
    run(next, _slot, context) {
      const { turn } = member;
      if (!turn) return next();
      const { signal } = context;
      return new Promise((resolve) => {
        // Once the creation is abandoned, `next` throws the reason.
        if (signal.aborted) resolve(undefined);
        signal.addEventListener("abort", resolve);
        turn.then(resolve);
      }).then(() => next());
    },
  };
}

/** A use only stamps its member, to be quick. One sort then serves until the list is used up. */
function sortCandidates(family: Family): Family {
  const candidates = Array.from(family.occupied, ([id, { usedAt }]) => [id, usedAt] as const);
  family.room.candidates = candidates.sort((a, b) => b[1] - a[1]);
  return family;
}

function nextVictim({ occupied, room: { candidates } }: Family): Member | undefined {
  for (let index = candidates.length - 1; index >= 0; index--) {
    const [id, usedAt] = candidates[index] as (typeof candidates)[number];
    const member = occupied.get(id);
    // One that has been used since is newer than all that are left in the list.
    if (!member || member.usedAt !== usedAt) candidates.splice(index, 1);
    else if (isEvictable(member)) return member;
  }
  return undefined;
}

function isEvictable({ family, slot }: Member): boolean {
  const { nodes, holds, queued } = family.engine.look(slot);
  const [current, successor] = nodes.filter(({ aside }) => !aside);
  if (current?.phase !== "live" || successor || slot.state === "destroying") return false;
  const hasDependent = current.users.some(([user]) => user !== family.slot);
  return !(current.leases || holds || queued || hasDependent);
}
