/** Fakes every key of a family. */
import type { Engine, Instance } from "../../contract/engine.js";
import { SingletonError } from "../../contract/errors.js";
import type { Slot } from "../../contract/policies.js";
import { pushFake, resetDependents } from "../override.js";
import { listedMembers, markKnown } from "./directory.js";
import { type Family, familyKey, type Member } from "./records.js";

/** A fake that one of the family's overrides has given to a key. */
type KeyFake = Instance & { readonly source?: Instance };

/** Made at its first use, so that a key which the test never touches gets none. */
function fakeFor({ family, slot, key }: Member, source: Instance): KeyFake {
  let made: Instance | undefined;
  const make = () => {
    if (made) return made;
    const value = (source.value as (key: unknown) => unknown)(key);
    made = { value, view: family.recipe.settings.access.expose(value as never, slot) };
    return made;
  };
  return {
    source,
    get value() {
      return make().value;
    },
    get view() {
      return make().view;
    },
  };
}

/** The family's overrides, which its own slot keeps, and after them those of this key alone. */
function fakesDue(member: Member): KeyFake[] {
  const { engine, slot } = member.family;
  const has: readonly KeyFake[] = engine.look(member.slot).fakes;
  const shared = engine
    .look(slot)
    .fakes.map((source) => has.find((each) => each.source === source) ?? fakeFor(member, source));
  return [...shared, ...has.filter(({ source }) => !source)];
}

function update(member: Member): void {
  const fakes = fakesDue(member);
  if (fakes.length) markKnown(member);
  member.family.engine.setFakes(member.slot, fakes);
}

function adopt(member: Member): void {
  const { family } = member;
  // After resetAll() there is none.
  if (family.engine.look(family.slot).fakes.length) update(member);
  else family.adopt = undefined;
}

/** Brings each key's fakes in line with the family's. Rejects once all have ended. */
async function updateAll(family: Family): Promise<void> {
  const { engine } = family;
  const updates = listedMembers(family).map((member) => {
    const isHidden = fakesDue(member).at(-1) === engine.look(member.slot).fakes.at(-1);
    return isHidden ? update(member) : resetDependents(engine, member.slot, () => update(member));
  });
  await Promise.allSettled(updates);
  await Promise.all(updates);
}

/** Resolves to the function that takes the fakes out again. */
export async function pushFamilyFake(
  engine: Engine,
  slot: Slot,
  makeFake: unknown,
): Promise<() => Promise<void>> {
  const family = slot.memo(familyKey, () => undefined as never) as Family;
  if (!Object.hasOwn(family, "adopt")) {
    const detail =
      "was made by an earlier version of policy-singleton, which cannot override all keys. Install one version.";
    throw new SingletonError("CONFIGURATION", slot.name, detail);
  }
  const remove = await pushFake(engine, slot, { value: makeFake, view: undefined });
  family.adopt = adopt;
  let restored: Promise<void> | undefined;
  const restore = () => {
    restored ??= remove().finally(() => updateAll(family));
    return restored;
  };
  // After a failure the caller gets no way to restore, so that is done here.
  await updateAll(family).catch(async (error) => {
    await restore().catch(() => {});
    throw error;
  });
  return restore;
}
