/**
 * The holder of one singleton. It has at most one instance, and a queue that makes calls take effect
 * in order. Each choice is left to a policy, which sees the holder as slot.ts shows it.
 *
 *     at rest ──open──▶ creating ──settle──▶ active ──close──▶ destroying ──finish──▶ at rest
 *                 creation.ts                                teardown.ts
 *
 * This file leads from a call to an instance. Read `decide` first, with records.ts beside it. The main
 * entry does the same across a graph, and test/mini holds the two equal.
 */
import type { LeaseOptions } from "../contract/types.js";
import { aids } from "./aids.js";
import { open } from "./creation.js";
import { dead, errorOf } from "./errors.js";
import { drain, goesFirst, join } from "./queue.js";
import {
  type Args,
  type Call,
  changed,
  type Holder,
  isLeaving,
  noCalls,
  supersedes,
  type Use,
} from "./records.js";
import { abandon, close, give, outcomeOf, withdraw } from "./teardown.js";
import { running } from "./user-code.js";

/**
 * Asks the policies what a call leads to, and begins that: a teardown, a creation, both or neither.
 * `true` if the call may have the instance that is there now, and `false` if it has to wait.
 */
function decide(holder: Holder, use: Use, args: Args, call?: Call): boolean {
  dropExpired(holder);
  const { given, newest } = holder;
  if (holder.stage && holder.stage !== "destroying") {
    if (!supersedes(holder, holder.maker)) {
      if (!args || newest.doubleCreate.onDoubleCreate(holder, given ?? [], args) !== "recreate")
        return true;
      if (holder.stage === "creating") {
        // A destroy() behind this call must not be held up by a creation that may never end.
        for (const call of holder.queue)
          if (call.purpose === "destroy") throw dead(holder, "destroy");
        return false;
      }
    }
    checkCreation(holder, args);
    if (!call && holder.holdCount) return false;
    abandon(holder, true);
  } else {
    // A get() is given the instance that is leaving, unless it has been waiting for that one's end.
    if (!args && use !== "acquire" && holder.origin) return call?.awaited !== holder.origin;
    checkCreation(holder, args);
  }
  // The user's code has run meanwhile, and may have made the next instance.
  if (holder.stage) return !args && holder.stage !== "destroying";
  // What allowed this call may have gone too: the definition, or the arguments with their instance.
  if (newest !== holder.newest || (given && !args && !holder.kept)) checkCreation(holder, args);
  if (holder.isDisposing) return false;
  if (holder.newest.threading.waits) {
    if (!call) return false;
    join(holder, call);
  }
  open(holder, args);
  return true;
}

/** A synchronous call is tried once, and fails where another would wait. */
export function request(holder: Holder, use: Use, options?: LeaseOptions, args?: Args): unknown {
  if (holder.newest.threading.waits) return enqueue(holder, use, options, args);
  checkOptions(holder, use, options);
  checkCycle(holder);
  if (!decide(holder, use, args) || !holder.provision) throw errorOf(holder, "IN_USE", "async");
  return remember(holder, use, give(holder, use));
}

/** Answers by a promise, when the call's turn has come. */
export function enqueue(holder: Holder, use: Use, options?: LeaseOptions, args?: Args) {
  if (holder.queue === noCalls) {
    holder.queue = new Set();
    holder.waiters = new Set();
  }
  let signal: AbortSignal | undefined;
  let isGranted: boolean | undefined;
  const call = { purpose: use, given: args, triesLeft: 100 } as Call;
  const onAbort = () => {
    if (holder.waiters.has(call)) holder.isDeserted = true;
    call.refuse(signal?.reason);
    drain(holder);
  };
  const leaving = (settle: (result: unknown) => void) => (result: unknown) => {
    holder.queue.delete(call);
    holder.waiters.delete(call);
    signal?.removeEventListener("abort", onAbort);
    settle(result);
  };
  call.takeTurn = () => {
    try {
      if (use === "destroy") destroy(holder, call);
      else if (!decide(holder, use, args, call)) call.awaited = holder.origin;
      else {
        // The creation that it began may have been abandoned already, and the call with it.
        if (holder.provision && holder.queue.has(call)) call.fulfil(give(holder, use));
        else if (holder.origin) join(holder, call);
        isGranted = true;
      }
    } catch (error) {
      call.refuse(error);
    }
    return !holder.queue.has(call);
  };
  call.outcome = new Promise((resolve, reject) => {
    call.fulfil = leaving(resolve);
    call.refuse = leaving(reject);
  });
  try {
    signal = checkOptions(holder, use, options);
    if (use !== "destroy") {
      dropExpired(holder);
      // A create() never gets a leaving instance, so it is no cycle with that one.
      if (!(args && isLeaving(holder))) checkCycle(holder);
    }
    signal?.addEventListener("abort", onAbort);
    holder.queue.add(call);
    if (!goesFirst(holder, call)) drain(holder);
    // A later get() has to come after what is waiting here.
    if (holder.queue.size) changed(holder);
    // As in the main entry, only a call that took effect at once shares its promise.
    if (isGranted) remember(holder, use, call.outcome);
    if (use !== "destroy" && holder.stage && running.includes(holder) && holder.queue.has(call))
      throw dead(holder, "dispose");
  } catch (error) {
    call.refuse(error);
  }
  return call.outcome;
}

function destroy(holder: Holder, call: Call): void {
  const hasNothing = holder.stage ? holder.destruction : !holder.isDisposing;
  const recreates =
    hasNothing && holder.newest.doubleDestroy.onDoubleDestroy(holder) === "recreate";
  if (recreates) {
    if (holder.stage) return;
    checkCreation(holder, undefined, true);
    // It has taken effect, so a create() from the code that runs next is not ahead of it.
    holder.queue.delete(call);
    open(holder);
  }
  let outcome = holder.destruction;
  if (!outcome && (holder.stage || holder.isDisposing)) {
    outcome = outcomeOf(holder);
    if (holder.stage) {
      holder.destruction = outcome;
      (recreates ? close : abandon)(holder);
    }
  }
  call.fulfil(outcome);
}

/** Lets the next `get()` give `answer` at once, if it would come to the same. */
function remember(holder: Holder, use: Use, answer: unknown): unknown {
  if (use !== "get" || holder.queue.size || supersedes(holder, holder.maker)) return answer;
  if (holder.origin && holder.stage !== "destroying") holder.answer ??= answer;
  return answer;
}

export function dropExpired(holder: Holder): void {
  if (!holder.hasInstance) withdraw(holder);
}

/** Throws unless the policies allow a new instance. */
export function checkCreation(holder: Holder, args?: Args, evenIfDestroyed?: boolean): void {
  const { creation, deadReference } = holder.newest;
  if (
    !args &&
    !evenIfDestroyed &&
    (holder.stage ? holder.destruction : holder.atRest === "destroyed")
  ) {
    deadReference.onDeadReference(holder, dead(holder, "destroyed"));
  }
  const hasLapsed = creation.keepsArguments === false && holder.stage === "destroying";
  creation.beforeCreate?.(holder, !!(args ?? holder.kept ?? (!hasLapsed && holder.given)));
}

export function checkCycle(holder: Holder): void {
  if (holder.isDisposing || !running.includes(holder)) return;
  holder.isDeserted = true;
  const path = [...running.slice(running.indexOf(holder)), holder].map((holder) => holder.name);
  throw errorOf(holder, "CIRCULAR_DEPENDENCY", "create", { path });
}

/** Returns the signal, which only a lease has. */
function checkOptions(holder: Holder, use: Use, options?: LeaseOptions): AbortSignal | undefined {
  const signal = use === "acquire" ? options?.signal : undefined;
  aids?.checkCall(holder, options, signal);
  if (signal?.aborted) throw signal.reason;
  return signal;
}
