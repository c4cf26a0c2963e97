import { axes } from "../core/inspect.js";
import type { Definition } from "../core/layout.js";
import { toDefinition } from "../core/options.js";
import { defaults } from "../policies/defaults.js";
import { invalidOption } from "../support/checks.js";

/** The definition of a class's singleton, which is named after the class unless it has a name. */
export function definitionFor(
  className: string,
  options: unknown,
  create: Definition["create"],
): Definition {
  const label = className || "unnamed";
  if (Object(options) !== options) throw invalidOption(label, "its policies", "an object", options);
  const given = options as Record<string, unknown>;
  if (given.create !== undefined) {
    throw invalidOption(label, "create", "left out, since its constructor does that", given.create);
  }
  const definition = toDefinition(
    { ...given, name: given.name ?? (className || undefined), create },
    defaults,
  );
  // A minifier gives many classes one name, and they would then share an instance.
  if (given.name === undefined && axes.some((axis) => definition[axis].needsName)) {
    throw invalidOption(label, "name", "set, as the key under which it is shared", undefined);
  }
  return definition;
}
