import { checkDuration } from "../../support/checks.js";

const defaultMaxDelayMs = 30_000;

/** Checks the options of a pause that doubles. Gives the first pause and the longest. */
export function readPauses(
  label: string,
  options: { delayMs?: number | undefined; maxDelayMs?: number | undefined },
  defaultDelayMs: number,
): [delayMs: number, maxDelayMs: number] {
  const delayMs = checkDuration(label, "delayMs", options.delayMs) ?? defaultDelayMs;
  const maxDelayMs =
    checkDuration(label, "maxDelayMs", options.maxDelayMs) ?? Math.max(delayMs, defaultMaxDelayMs);
  return [Math.min(delayMs, maxDelayMs), maxDelayMs];
}
