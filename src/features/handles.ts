import type { Engine, Sighting } from "../contract/engine.js";
import { SingletonError } from "../contract/errors.js";
import type { Slot } from "../contract/policies.js";
import { useEngine } from "../engine.js";

/** The one singleton behind `handle`, which is the first argument of `call`. */
export function singletonBehind(
  handle: unknown,
  call: string,
): Sighting & { slot: Slot; engine: Engine } {
  const engine = useEngine(call);
  const slot = engine.slotOf(handle, call, "its first argument");
  const sighting = engine.look(slot);
  if (!sighting.settings.isFamily) return { ...sighting, slot, engine };
  const detail = `is a family, and ${call} takes one of its handles. Call it with a key first.`;
  throw new SingletonError("CONFIGURATION", slot.name, detail);
}
