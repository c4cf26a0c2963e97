/**
 * Where a family finds the member for an id.
 *
 * One with an instance is held. A vacant one is simply forgotten, since its handle looks the id up
 * again. That does not do if a dependent, an override or a cooldown leads to its slot: such a member is
 * remembered weakly. Not all are, because a `WeakRef` keeps its target until the event loop turns, and
 * a loop over a million keys would keep them all.
 */
import type { Family, Member, Reference } from "./records.js";

/** This many are remembered without need, so that as a rule one key gives one handle. */
const spareReferences = 100;
/** The same for those that would be `missed`. */
const spareForMissed = 2000;

export function find({ occupied, remembered }: Family, id: unknown): Member | undefined {
  return occupied.get(id) ?? remembered.get(id)?.deref();
}

/** All that `find` can give. */
export function listedMembers({ occupied, remembered }: Family): Member[] {
  const vacant = Array.from(remembered.values(), (reference) => reference.deref() ?? []);
  return [...occupied.values(), ...vacant.flat()];
}

export function fileAsOccupied(member: Member): void {
  const { family, id } = member;
  family.remembered.delete(id);
  family.occupied.set(id, member);
  member.listed = true;
}

/** For a member with no instance, whose id no other member is listed under. */
export function fileAsVacant(member: Member): void {
  const { family, id, known, missed } = member;
  const { occupied, remembered } = family;
  const isWeak = typeof WeakRef === "function";
  occupied.delete(id);
  const spare = missed ? spareForMissed : spareReferences;
  member.listed = known || (isWeak && remembered.size < spare);
  if (!member.listed) {
    remembered.delete(id);
    return;
  }
  member.reference ??= isWeak ? weakReference(member) : { deref: () => member };
  remembered.set(id, member.reference);
}

/** Call before the slot of a current member is given to anything that may keep it. */
export function markKnown(member: Member): void {
  member.known = true;
  if (!member.listed) fileAsVacant(member);
}

function weakReference(member: Member): Reference {
  const { family } = member;
  if (typeof FinalizationRegistry === "function") {
    family.finalizer ??= finalizerFor(family.remembered);
    family.finalizer.register(member, member.id);
  }
  return new WeakRef(member);
}

/** A function of its own, so that the callback closes over no member. */
function finalizerFor(remembered: Family["remembered"]): FinalizationRegistry<unknown> {
  return new FinalizationRegistry((id) => {
    // The id may have a new member by now.
    if (!remembered.get(id)?.deref()) remembered.delete(id);
  });
}
