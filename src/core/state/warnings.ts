/** Warnings about code that works as it is written, but most likely not as it was meant. */
import { isNativePromise, probe } from "../../platform/probe.js";
import { describeValue } from "../../support/describe.js";
import { reportPolicyFailure } from "./events.js";
import type { Cell } from "./records.js";

/** Prints `detail` after the name, unless there has been one on this `topic`. A family counts as one. */
export function warn(cell: Cell, topic: string, detail: string): void {
  const slot = cell.definition.family ?? cell.slot;
  slot.memo(`policy-singleton.warned.${topic}`, () =>
    console.warn(`policy-singleton: "${slot.name}" ${detail}`),
  );
}

/**
 * Gives back the answer of a hook that has to decide at once, and warns if it is a promise or none of
 * the `allowed`: each a type, or a string in quotes.
 */
export function vet<Answer>(
  cell: Cell,
  hook: string,
  answer: Answer,
  ...allowed: string[]
): Answer {
  // `then` first, which a forwarding proxy does not take for a use.
  const isPromise = answer && probe(answer, "then") && isNativePromise(answer);
  const kind = typeof answer === "string" ? `"${answer}"` : typeof answer;
  if (isPromise) (answer as Promise<unknown>).catch((error) => reportPolicyFailure(cell, error));
  else if (!allowed.length || allowed.includes(kind)) return answer;
  const given = isPromise ? "a promise, which is not awaited" : describeValue(answer);
  const remedy = allowed.length ? `: ${allowed.join(" or ")}` : ", or throw";
  warn(cell, hook, `has a policy whose ${hook} gave ${given}. It must answer at once${remedy}.`);
  return answer;
}
