/** What a `create` and the policies around it are told, and what they can say. */

import type { PolicyContext, Slot } from "../../contract/policies.js";
import type { InstanceContext } from "../../contract/types.js";
import { after } from "../../platform/timers.js";
import { checkDuration, invalidOption } from "../../support/checks.js";
import { nameOf } from "../state/cell.js";
import { reportOwnCall } from "../state/events.js";
import { abort, runIn } from "../state/frames.js";
import { stillbornError } from "../state/messages.js";
import type { Node, Scope, Try } from "../state/records.js";
import { forgetAnswer } from "../state/shortcuts.js";

function signalOf(scope: Scope, controller: "controller" | "stopper", reason: unknown) {
  scope[controller] ??= new AbortController();
  if (reason) scope[controller].abort(reason);
  return scope[controller].signal;
}

/** Aborts `stopWaiting` in the scope and those within it, and with `aborts` their `signal` too. */
export function stopScope(outermost: Scope | undefined, reason: unknown, aborts: boolean): void {
  for (let scope = outermost; scope; scope = scope.inner) {
    scope.stopped ||= reason;
    if (aborts) {
      scope.aborted ||= reason;
      abort(scope.controller, reason);
    }
    abort(scope.stopper, reason);
  }
}

export function policyContext(scope: Scope): PolicyContext {
  return {
    get signal() {
      return signalOf(scope, "controller", scope.aborted);
    },
    get stopWaiting() {
      return signalOf(scope, "stopper", scope.stopped);
    },
  };
}

/** Tells the instance to stop taking work. */
export function closeTry(attempt: Try | undefined): void {
  if (!attempt || attempt.closed) return;
  attempt.closed = true;
  for (const cancel of attempt.timers ?? []) cancel();
  abort(attempt.controller);
}

/** Has the teardown at exit look after the instance. */
export function noteDisposable({ definition: { lifetime, registry } }: Node): void {
  if (!lifetime.survivesShutdown) registry.onDisposable?.();
}

function invalidateOwn(attempt: Try): void {
  const { node } = attempt;
  if (node.attempt !== attempt) return;
  if (node.stage.phase === "creating") {
    attempt.failure ||= stillbornError(node.cell);
    closeTry(attempt);
  } else {
    // Through the slot, as teardown is a layer above this one.
    (node.cell.slot as Slot & { invalidateNode(node: Node): void }).invalidateNode(node);
  }
}

function refreshOwn(attempt: Try): void {
  const { cell, stage } = attempt.node;
  if (attempt.closed) return;
  // During the creation, the call only waits for its end. Under an override it does not even that.
  const early = stage.phase === "creating";
  runIn(null, () => cell.slot.refresh?.())?.then(
    () => early && attempt.node.stage !== stage && refreshOwn(attempt),
    (error) => reportOwnCall(cell, error),
  );
}

function later(attempt: Try, ms: number, action: (attempt: Try) => void): void {
  if (attempt.closed) return;
  attempt.timers ??= [];
  attempt.timers.push(after(ms, () => runIn(null, action, attempt), false));
}

function durationOf({ node }: Try, call: string, ms: unknown): number {
  return checkDuration(nameOf(node.cell), `the argument of ${call}()`, ms ?? Number.NaN) as number;
}

/** Its members are made when they are read, since most calls of `create` read none. */
export class Context implements InstanceContext {
  readonly #attempt: Try;
  #invalidate: (() => void) | undefined;

  constructor(attempt: Try) {
    this.#attempt = attempt;
  }

  get signal(): AbortSignal {
    const { scope } = this.#attempt;
    return signalOf(scope, "controller", scope.aborted);
  }

  get closing(): AbortSignal {
    const attempt = this.#attempt;
    attempt.controller ??= new AbortController();
    if (attempt.closed) attempt.controller.abort();
    return attempt.controller.signal;
  }

  get defer(): InstanceContext["defer"] {
    const attempt = this.#attempt;
    return (cleanup) => {
      if (typeof cleanup !== "function") {
        const name = nameOf(attempt.node.cell);
        throw invalidOption(name, "the argument of defer()", "a function", cleanup);
      }
      if (attempt.gone) return;
      attempt.cleanups ??= [];
      attempt.cleanups.push(cleanup);
      noteDisposable(attempt.node);
    };
  }

  /** The same function each time, so that it can be removed as a listener. */
  get invalidate(): () => void {
    // Through a constant, for the reason given in handle.ts.
    const invalidate = () => invalidateOwn(this.#attempt);
    this.#invalidate ??= invalidate;
    return this.#invalidate;
  }

  get expireIn(): InstanceContext["expireIn"] {
    const attempt = this.#attempt;
    return (given) => {
      const ms = durationOf(attempt, "expireIn", given);
      const at = performance.now() + ms;
      if (at >= (attempt.expiry?.[1] ?? Infinity)) return;
      attempt.expiry = [Date.now() + ms, at];
      // The warm path looks at no clock.
      if (attempt.node.stage.phase === "live") forgetAnswer(attempt.node.cell);
      later(attempt, ms, invalidateOwn);
    };
  }

  get refreshIn(): InstanceContext["refreshIn"] {
    const attempt = this.#attempt;
    return (ms) => later(attempt, durationOf(attempt, "refreshIn", ms), refreshOwn);
  }
}
