/** The teardowns of a whole registry. */

import type { SingletonError } from "../../contract/errors.js";
import type { ShutdownOptions } from "../../contract/types.js";
import { checkDuration, invalidOption, timeoutOf } from "../../support/checks.js";
import { aggregate } from "../../support/describe.js";
import { isHeld } from "../instance/leases.js";
import { bornNodes } from "../state/cell.js";
import { abort } from "../state/frames.js";
import type { Node, RegistryState } from "../state/records.js";
import type { Plan } from "./plan.js";
import { teardown } from "./teardown.js";

/** Whether shutdown disposes this instance. */
export function isMortal({ definition }: Pick<Node, "definition">): boolean {
  return !definition.lifetime.survivesShutdown;
}

/** Disposes the registry's nodes that `takes` picks, also those born meanwhile, and their users. */
export function teardownRegistry(
  registry: RegistryState,
  plan: Partial<Plan> & Required<Pick<Plan, "takes">>,
  done: (errors: SingletonError[]) => void,
): void {
  const errors: SingletonError[] = [];
  const claims = (node: Node) =>
    (node.stage.phase === "unborn" ? node.cell : node).definition.registry === registry &&
    plan.takes(node);
  const unborn = [...registry.cells].flatMap(({ next }) => next ?? []);
  registry.startup?.stop();
  registry.startup = undefined;
  teardown({
    ...plan,
    roots: [...[...bornNodes(registry), ...unborn].filter(claims), ...(plan.roots ?? [])],
    claims,
    registry,
    errors,
    done: () => done(errors),
  });
}

export function shutdownController(registry: RegistryState): AbortController {
  registry.controller ??= new AbortController();
  if (registry.closed || registry.shutdown) abort(registry.controller);
  return registry.controller;
}

function readOptions(options: ShutdownOptions | undefined): Partial<Plan> {
  const label = "shutdown()";
  const timeoutMs = timeoutOf(label, options);
  const { deadlineMs, concurrent = false } = options ?? {};
  if (typeof concurrent !== "boolean") {
    throw invalidOption(label, "concurrent", "true or false", concurrent);
  }
  return { timeoutMs, deadlineMs: checkDuration(label, "deadlineMs", deadlineMs), concurrent };
}

export function shutDown(registry: RegistryState, options?: ShutdownOptions): Promise<void> {
  // Only shutdown waits for a hold on a singleton that is yet to be created.
  const takes = (node: Node) =>
    node.stage.phase === "unborn"
      ? isHeld(node) && node.cell.definition.registry === registry && isMortal(node.cell)
      : isMortal(node);
  let begin: (() => void) | undefined;
  const result = new Promise<void>((resolve, reject) => {
    const plan = { ...readOptions(options), takes };
    begin = () =>
      teardownRegistry(registry, plan, (errors) => {
        registry.closed = true;
        registry.shutdown = undefined;
        if (errors.length) reject(aggregate("Shutdown failed:", errors));
        else resolve();
      });
  });
  if (!begin) return result;
  if (registry.shutdown) return registry.shutdown;
  // Known before any of the user's code runs, since that may call shutdown() itself.
  registry.shutdown = result;
  abort(registry.controller);
  begin();
  return result;
}
