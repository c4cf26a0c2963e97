import { engineKey } from "../../contract/engine.js";
import type { State } from "../../contract/types.js";
import { markKnown } from "./directory.js";
import { currentOf } from "./member.js";
import type { Member, SomeHandle } from "./records.js";
import { noteUse } from "./room.js";

/** The engine's handle for the key, for a call that counts as a use. */
function used(member: Member): SomeHandle {
  const current = currentOf(member);
  noteUse(current);
  return current.inner;
}

/** The same for a caller that may keep the slot. */
function kept(member: Member): SomeHandle {
  const current = currentOf(member);
  markKnown(current);
  return current.inner;
}

/**
 * The handle of one key. It belongs to the key and not to a slot, so it may be kept while the family
 * forgets the key. Its methods are closures, so that they work detached.
 */
export class KeyHandle implements SomeHandle {
  /** Private, so that printing the handle cannot show the key. */
  readonly #member: Member;
  declare readonly get: SomeHandle["get"];
  declare readonly peek: SomeHandle["peek"];
  declare readonly create: SomeHandle["create"];
  declare readonly destroy: SomeHandle["destroy"];
  declare readonly acquire: SomeHandle["acquire"];
  declare readonly with: SomeHandle["with"];
  declare readonly keepAlive: SomeHandle["keepAlive"];

  constructor(member: Member) {
    this.#member = member;
    // Not by assignment: V8 would put each function, and so the member, in the old generation.
    Object.assign(this, {
      get: () => used(member).get(),
      peek: () => currentOf(member).inner.peek(),
      create: (...args) => used(member).create(...args),
      destroy: (options) => currentOf(member).inner.destroy(options),
      acquire: (options) => used(member).acquire(options),
      with: (use, options) => used(member).with(use, options),
      keepAlive: () => kept(member).keepAlive(),
    } satisfies Partial<SomeHandle>);
  }

  get name(): string {
    return currentOf(this.#member).name;
  }

  get state(): State {
    return currentOf(this.#member).inner.state;
  }

  /** Read by `dependsOn`, `override()`, `invalidate()` and the like. */
  get [engineKey](): unknown {
    return kept(this.#member)[engineKey];
  }

  /** What Node's console shows. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `[singleton "${this.name}": ${this.state}]`;
  }
}
