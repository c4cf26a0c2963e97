import type { Inspection } from "../contract/types.js";
import { invalidOption } from "../support/checks.js";

/** Writes all but plain characters as entity codes, so that no name is read as Mermaid or HTML. */
function escapeLabel(text: string): string {
  return text.replace(/[^\p{L}\p{N} .,-]/gu, (character) => `#${character.codePointAt(0)};`);
}

/** Draws a result of `inspect()` as a Mermaid flowchart, with arrows to the dependencies. */
export function toMermaid(inspection: Inspection): string {
  const singletons = inspection?.singletons;
  if (!singletons)
    throw invalidOption("toMermaid()", "its argument", "a result of inspect()", inspection);
  const nodes = singletons.map(
    ({ id, name, state }) => `  s${id}["${escapeLabel(name)}<br/>${state}"]`,
  );
  const edges = singletons.flatMap(({ id, dependencies }) =>
    dependencies.map((dependency) => `  s${id} --> s${dependency.id}`),
  );
  return ["flowchart TD", ...nodes, ...edges].join("\n");
}
