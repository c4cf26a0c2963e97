/** A registry's `shutdown()`. */

import type { SingletonError } from "../../contract/errors.js";
import type { ShutdownOptions } from "../../contract/types.js";
import { checkDuration, invalidOption, timeoutOf } from "../../support/checks.js";
import { aggregate } from "../../support/describe.js";
import { isHeld } from "../instance/leases.js";
import { definitionOf, isBorn } from "../state/cell.js";
import { abort } from "../state/frames.js";
import type { Node, RegistryState } from "../state/records.js";
import { type RegistryOptions, RegistryTeardown } from "./kinds/registry.js";
import { disposerCheck } from "./oversights.js";

/** Whether shutdown disposes this instance. */
export function isMortal(node: Node): boolean {
  return !definitionOf(node).lifetime.survivesShutdown;
}

class Shutdown extends RegistryTeardown {
  override close(node: Node): void {
    super.close(node);
    disposerCheck()?.(node);
  }
}

export function shutdownController(registry: RegistryState): AbortController {
  registry.controller ??= new AbortController();
  if (registry.closed || registry.shutdown) abort(registry.controller);
  return registry.controller;
}

function readOptions(options: ShutdownOptions | undefined): Partial<RegistryOptions> {
  const label = "shutdown()";
  const timeoutMs = timeoutOf(label, options);
  const { deadlineMs, concurrent = false } = options ?? {};
  if (typeof concurrent !== "boolean") {
    throw invalidOption(label, "concurrent", "true or false", concurrent);
  }
  return { timeoutMs, deadlineMs: checkDuration(label, "deadlineMs", deadlineMs), concurrent };
}

export function shutDown(registry: RegistryState, options?: ShutdownOptions): Promise<void> {
  // Only shutdown waits for a hold on a singleton that is yet to be created (rule 6).
  const takes = (node: Node) =>
    isMortal(node) && (isBorn(node) || (isHeld(node) && definitionOf(node).registry === registry));
  let begin: (() => void) | undefined;
  const result = new Promise<void>((resolve, reject) => {
    const limits = readOptions(options);
    const errors: SingletonError[] = [];
    const done = () => {
      registry.closed = true;
      registry.shutdown = undefined;
      if (errors.length) reject(aggregate("Shutdown failed:", errors));
      else resolve();
    };
    begin = () =>
      new Shutdown(registry, { ...limits, reason: "shutdown", takes, errors, done }).run();
  });
  if (!begin) return result;
  if (registry.shutdown) return registry.shutdown;
  // Known before any of the user's code runs, since that may call shutdown() itself.
  registry.shutdown = result;
  abort(registry.controller);
  begin();
  return result;
}
