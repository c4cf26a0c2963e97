import { type Engine, engineKey } from "../../contract/engine.js";
import type { Slot } from "../../contract/policies.js";
import { useEngine } from "../../engine.js";
import type { HandleFor } from "../../types/handles.js";
import type { Keyed, KeyedOptions } from "../../types/keyed.js";
import { fileAsVacant, find, listedMembers } from "./directory.js";
import { KeyHandle } from "./handle.js";
import { define } from "./member.js";
import { idOf, nameOf, readRecipe } from "./options.js";
import { type Family, familyKey, type Member, type Recipe, type SomeHandle } from "./records.js";

/**
 * Defines a family with one instance per key, and returns the function from a key to its handle. It
 * takes the options of `singleton()`, and `max`, `identify` and `describe`.
 *
 * `T` is the instance, `Key` the key and `P` the policies; all are inferred.
 *
 * @example
 * ```ts
 * const tenantDb = keyed({
 *   threading: threading.async,
 *   max: 100,
 *   create: (_context, tenant: string) => connect(tenant),
 *   dispose: "end",
 * });
 * await tenantDb("acme").with((db) => db.query("select 1"));
 * ```
 */
export function keyed<T, Key, P = unknown>(
  options: KeyedOptions<T, Key, P>,
): Keyed<Key, HandleFor<T, P>> {
  const engine = useEngine((options as { name?: string } | undefined)?.name);
  const recipe = readRecipe(engine, options);
  const own = engine.define({ ...recipe.settings, isFamily: true }) as SomeHandle;
  const slot = engine.slotOf(own, own.name, "its handle");
  const family = slot.memo(familyKey, () => newFamily(engine, slot, recipe));
  family.recipe = recipe;
  for (const member of listedMembers(family)) define(member);

  const { occupied } = family;
  const handleOf = (key: unknown) =>
    ((family.recipe.identify ? undefined : occupied.get(key)) ?? memberFor(family, key)).handle;
  const keys = () =>
    [...occupied.values()].filter(({ slot }) => slot.hasInstance).map((each) => each.createdFor);
  // Not enumerable, or printing the function would show the engine's records, and so the keys.
  Object.defineProperty(handleOf, engineKey, { value: own[engineKey] });
  return Object.assign(handleOf, { keys }) as never;
}

function newFamily(engine: Engine, slot: Slot, recipe: Recipe): Family {
  return {
    engine,
    slot,
    recipe,
    occupied: new Map(),
    remembered: new Map(),
    finalizer: undefined,
    clock: 0,
    adopt: undefined,
    room: {
      staying: new Set(),
      leaving: new Set(),
      evicting: new Set(),
      waiting: new Map(),
      candidates: [],
    },
  };
}

function memberFor(family: Family, key: unknown): Member {
  const id = idOf(family, key);
  const member = find(family, id) ?? newMember(family, id, key);
  member.key = key;
  return member;
}

/** Every field is set here, so that all members have one shape. */
function newMember(family: Family, id: unknown, key: unknown): Member {
  const member: Member = {
    family,
    id,
    name: nameOf(family, key),
    key,
    createdFor: key,
    recipe: family.recipe,
    slot: undefined as never,
    inner: undefined as never,
    handle: undefined as never,
    listed: false,
    known: false,
    missed: false,
    reference: undefined,
    usedAt: ++family.clock,
    turn: undefined,
  };
  member.handle = new KeyHandle(member);
  define(member);
  fileAsVacant(member);
  family.adopt?.(member);
  return member;
}
