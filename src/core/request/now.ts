import type { Lease, LeaseOptions } from "../../contract/types.js";
import { checkLeaseOptions } from "../../support/checks.js";
import { fakeOf, isSuperseded, keptArguments, nameOf, reachable } from "../state/cell.js";
import { abandonedError, cannotWaitError } from "../state/messages.js";
import type { Cell, Node } from "../state/records.js";
import { rememberAnswer } from "../state/shortcuts.js";
import { vet } from "../state/warnings.js";
import { answerWith, answerWithFake, pinsInstance, recordCaller, type Use } from "./answers.js";
import { createNow, publish } from "./birth.js";
import { checkCreation, decide, dropExpired } from "./decide.js";

/** Answers a call for the instance at once, or throws. */
export function requestNow(
  cell: Cell,
  use: Use,
  args?: unknown[],
  options?: LeaseOptions,
): unknown {
  if (options !== undefined) checkLeaseOptions(nameOf(cell), options);
  if (cell.life) dropExpired(cell);
  const caller = recordCaller(cell);
  const fake = fakeOf(cell);
  if (fake) return answerWithFake(fake, use);

  const { access } = cell.definition;
  if (access.standIn && use === "get" && !args) {
    const live = reachable(cell.life);
    if (!live) checkCreation(cell, caller, undefined);
    if (!live || isSuperseded(cell.life as Node)) {
      if (pinsInstance(cell, caller, use)) cell.pinnedIn = cell.definition.registry.epoch;
      return vet(cell, "standIn", access.standIn(cell.slot));
    }
  }

  const decision = decide(cell, caller, use, args);
  if (decision === "create") {
    // The disposer of the last instance may have brought a definition that waits.
    if (cell.definition.threading.waits) throw cannotWaitError(cell);
    const node = createNow(cell, args ?? keptArguments(cell));
    let result: unknown;
    try {
      result = answerWith(node, use, pinsInstance(cell, caller, use), caller);
    } finally {
      publish(node);
    }
    // A listener may have had it disposed already.
    if (reachable(node)) return result;
    if (use === "lease") (result as Lease<unknown>).release();
    throw abandonedError(cell);
  }
  if (decision === "wait" || !reachable(decision)) throw cannotWaitError(cell);
  // A member of a forwarded instance may be reached through a lease, so that alone pins nothing.
  const result = answerWith(
    decision,
    use,
    use === "get" && pinsInstance(cell, caller, use),
    caller,
  );
  if (use === "get" && decision.pinned) rememberAnswer(decision, result);
  return result;
}
