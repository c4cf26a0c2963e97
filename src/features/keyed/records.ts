/**
 * The state of a family. After a hot reload another copy of the library may adopt it, so it is plain
 * data, and a format: change `familyKey` when its shape changes.
 */
import type { Engine, engineKey, Settings } from "../../contract/engine.js";
import type { Slot } from "../../contract/policies.js";
import type { AsyncHandle } from "../../contract/types.js";

/** Where the family's own slot keeps its `Family`. */
export const familyKey = "policy-singleton.keyed.1";

/** What one call of `keyed()` was given. */
export interface Recipe {
  readonly settings: Settings;
  readonly identify: ((key: unknown) => unknown) | undefined;
  readonly describe: ((key: unknown) => unknown) | undefined;
  readonly max: number;
}

export interface Family {
  readonly engine: Engine;
  /** Stands for all keys in a `dependsOn`, and is never created. */
  readonly slot: Slot;
  /** The newest one. */
  recipe: Recipe;
  /** By id, the members that have an instance, or one that is being created or disposed. */
  readonly occupied: Map<unknown, Member>;
  /** By id, the vacant members that have to be found again for as long as anything holds them. */
  readonly remembered: Map<unknown, Reference>;
  /** Takes a collected member out of `remembered`. */
  finalizer: FinalizationRegistry<unknown> | undefined;
  /** Counts the uses of all members. */
  clock: number;
  readonly room: Room;
  /**
   * While all keys are overridden, gives a member that is not listed its fake.
   * Absent if a version that never calls it has made the family.
   */
  adopt?: ((member: Member) => void) | undefined;
}

export interface Reference {
  deref(): Member | undefined;
}

/** The instances that count towards `max`, each by the id of its node. */
export interface Room {
  /** Those that are being created, are live, or wait for their leases. */
  readonly staying: Set<number>;
  /** Those whose disposer is running. */
  readonly leaving: Set<number>;
  /** Those of `staying` that are evicting others at this moment. */
  readonly evicting: Set<number>;
  /** Those of `staying` whose `create` waits for a disposer, each with what lets it begin. */
  readonly waiting: Map<number, () => void>;
  /** The occupied members as they were when last sorted, the least recently used one last. */
  candidates: (readonly [id: unknown, usedAt: number])[];
}

/** A handle, whether or not its threading policy waits. */
export type SomeHandle = AsyncHandle<unknown, unknown[]> & { readonly [engineKey]: unknown };

/** The singleton of one key. */
export interface Member {
  readonly family: Family;
  /** The key, or what `identify` made of it. */
  readonly id: unknown;
  readonly name: string;
  /** The key as it was last given, which the next `create` gets. */
  key: unknown;
  /** The key that the last `create` got. */
  createdFor: unknown;
  /** The one that it was last defined from. */
  recipe: Recipe;
  slot: Slot;
  /** The engine's handle to `slot`. */
  inner: SomeHandle;
  /** What callers get. */
  handle: SomeHandle;
  /** Whether the family finds it under its id. Only such a member may have an instance. */
  listed: boolean;
  /** Whether anything may lead to its slot and not to its key, or state in that slot still matters. */
  known: boolean;
  /**
   * Whether it would show if the member were forgotten: the key would get a new proxy or view, or its
   * failure would be lost. Absent if an earlier version has made the member.
   */
  missed?: boolean;
  reference: Reference | undefined;
  /** The family's `clock` at its last use. */
  usedAt: number;
  /** Resolves when there is room for its newest creation. Absent if there was room at once. */
  turn: Promise<void> | undefined;
}
