import { checkLeaseOptions } from "../support/checks.js";
import { answerWith, answerWithFake, isBare, recordCaller } from "./answers.js";
import { fakeOf, isSuperseded, keptArguments, nameOf, reachable } from "./cell.js";
import type { LeaseOptions } from "./contract/types.js";
import { createNow, publish } from "./creation.js";
import { checkCreation, decide, type Use } from "./decide.js";
import type { Cell, Life } from "./layout.js";
import { abandonedError, cannotWaitError } from "./messages.js";
import { warmUp } from "./warm.js";

/** Answers a call for the instance at once, or throws. */
export function requestNow(
  cell: Cell,
  use: Use,
  args?: unknown[],
  options?: LeaseOptions,
): unknown {
  if (options !== undefined) checkLeaseOptions(nameOf(cell), options);
  const caller = recordCaller(cell);
  const fake = fakeOf(cell);
  if (fake) return answerWithFake(fake, use);

  const { access } = cell.definition;
  if (access.standIn && use === "get" && !args) {
    const live = cell.life && reachable(cell.life);
    if (!live) checkCreation(cell, caller, undefined);
    if (!live || isSuperseded(cell.life as Life)) {
      if (isBare(cell, caller, use)) cell.pinnedIn = cell.definition.registry.epoch;
      return access.standIn(cell.slot);
    }
  }

  const decision = decide(cell, caller, use, args);
  if (decision === "create") {
    const life = createNow(cell, args ?? keptArguments(cell));
    const result = answerWith(life, use, isBare(cell, caller, use), caller);
    publish(life);
    // A listener may have had it disposed already.
    if (!reachable(life)) throw abandonedError(cell, false);
    return result;
  }
  if (decision === "wait" || !reachable(decision)) throw cannotWaitError(cell);
  // A member of a forwarded instance may be reached through a lease, so that alone pins nothing.
  const result = answerWith(decision, use, use !== "member" && isBare(cell, caller, use), caller);
  if (use === "get") warmUp(decision, result);
  return result;
}
