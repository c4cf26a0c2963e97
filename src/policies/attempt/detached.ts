import type { AttemptPolicy, BuiltIn } from "../../contract/policies.js";
import { captureAsyncContext } from "../../platform/async-context.js";

export const detached: BuiltIn<"detached", AttemptPolicy> = {
  axis: "attempt",
  name: "detached",
  run: (next) => next(),
  forDefinition() {
    const inContext = captureAsyncContext();
    // With no `forDefinition`: a definition that is derived from this one keeps the context.
    return { axis: "attempt", name: "detached", run: (next) => inContext(next) };
  },
};
