/**
 * The holder of one singleton. It has at most one instance, its *life*, and a queue that makes calls
 * take effect in order. Each choice is left to a policy, to which slot.ts shows the holder.
 *
 *     no life ──open──▶ creating ──settle──▶ live ──close, last lease──▶ over ──finish──▶ no life
 *               creation.ts                              teardown.ts
 *
 * This file leads from a call to a life. Read `decide` first, with records.ts beside it. The main
 * entry does the same across a graph, and test/mini holds the two equal.
 */
import { SingletonError } from "../contract/errors.js";
import type { LeaseOptions } from "../contract/types.js";
import { open } from "./creation.js";
import { dead, interrupted, needs, needsMain } from "./errors.js";
import { dequeue, drain, goesFirst } from "./queue.js";
import { type Call, type Holder, isLeaving, type Life, supersedes, type Use } from "./records.js";
import { close, give, outcomeOf, review, withdraw } from "./teardown.js";
import { running } from "./user-code.js";

/** Those of `create(...args)`. Other calls have none. */
type Args = unknown[] | undefined;

/** Asks the policies what a call leads to: a life, a new one, or nothing if it has to wait. */
function decide(holder: Holder, use: Use, args: Args, call?: Call): Life | undefined {
  dropExpired(holder);
  const { life, definition } = holder;
  if (life && !life.isClosing) {
    if (!supersedes(holder, life.definition)) {
      const recreates =
        args &&
        definition.doubleCreate.onDoubleCreate(holder.slot, life.given ?? [], args) === "recreate";
      if (!recreates) return life;
      if (life.phase === "creating") {
        // A destroy() behind this call must not be held up by a creation that may never end.
        if (holder.queue.some((each) => each.purpose === "destroy")) throw interrupted(holder);
        return undefined;
      }
    }
    checkCreation(holder, args);
    if (!definition.threading.waits && (life.leaseCount || life.phase !== "live")) return undefined;
    close(life, "retry");
  } else {
    if (!args && use !== "lease" && isLeaving(holder)) return life;
    checkCreation(holder, args);
  }
  // The user's code has run meanwhile, and may have made the next instance.
  if (holder.life) return args || holder.life.isClosing ? undefined : holder.life;
  // The arguments that allowed this call may have gone with their instance.
  if (life?.given && !args && !holder.kept) checkCreation(holder);
  return holder.leftOver ? undefined : open(holder, args, call);
}

/** A synchronous call is tried once, and fails where another would wait. */
export function request(holder: Holder, use: Use, args?: Args, options?: LeaseOptions): unknown {
  if (holder.definition.threading.waits) return enqueue(holder, use, args, options);
  checkOptions(holder, use, options);
  checkCycle(holder);
  const life = decide(holder, use, args);
  if (life?.phase !== "live")
    throw new SingletonError(
      "IN_USE",
      holder.name,
      "is in use. Try again, or use threading.async.",
    );
  const result = give(life, use);
  if (use === "get") remember(life, result);
  return result;
}

export function enqueue(holder: Holder, use: Use, args: Args, options?: LeaseOptions) {
  const { queue } = holder;
  const call = { purpose: use, given: args, restarts: 0 } as Call;
  const cancel = (error: unknown) => {
    const { life } = holder;
    call.reject(error);
    dequeue(holder, call);
    if (life?.waiters?.delete(call)) review(life);
    drain(holder);
  };
  call.attempt = () => attempt(holder, call);
  call.outcome = new Promise((resolve, reject) => Object.assign(call, { resolve, reject }));
  try {
    const signal = checkOptions(holder, use, options);
    if (use !== "destroy") {
      dropExpired(holder);
      // A create() never gets a leaving instance, so it is no cycle with that one.
      if (!(args && isLeaving(holder))) checkCycle(holder);
    }
    if (signal) {
      const onAbort = () => cancel(signal.reason);
      const stop = () => signal.removeEventListener("abort", onAbort);
      signal.addEventListener("abort", onAbort);
      call.outcome.then(stop, stop);
    }
    if (!goesFirst(holder, call)) {
      queue.push(call);
      drain(holder);
    }
    // A later get() has to come after what is waiting here.
    if (queue.length) holder.answer = undefined;
    if (use !== "destroy" && running.includes(holder.life as Life) && queue.includes(call))
      cancel(dead(holder, "is used by its dispose. Use peek()."));
  } catch (error) {
    call.reject(error);
  }
  return call.outcome;
}

function attempt(holder: Holder, call: Call): boolean {
  const { purpose, given } = call;
  try {
    if (purpose === "destroy") return destroy(holder, call);
    const life = decide(holder, purpose, given, call);
    if (!life || (life === call.awaited && life.isClosing)) {
      call.awaited = holder.life;
      return false;
    }
    if (life.waiters) life.waiters.add(call);
    else if (!life.abandoned) call.resolve(give(life, purpose));
    if (purpose === "get") remember(life, call.outcome, call);
  } catch (error) {
    call.reject(error);
  }
  return true;
}

function destroy(holder: Holder, call: Call): boolean {
  const hasNothing = holder.life ? holder.life.destruction : !holder.leftOver;
  const recreates =
    hasNothing && holder.definition.doubleDestroy.onDoubleDestroy(holder.slot) === "recreate";
  if (recreates) {
    if (holder.life) return false;
    checkCreation(holder, undefined, true);
    open(holder);
  }
  const life = holder.life ?? holder.leftOver;
  if (life && !life.destruction) {
    life.destruction = outcomeOf(holder.leftOver ?? life);
    close(life, recreates ? undefined : "refuse");
  }
  call.resolve(life?.destruction);
  return true;
}

/** Lets the next `get()` give `answer` at once, if it would come to the same. */
function remember(life: Life, answer: unknown, call?: Call): void {
  const { holder } = life;
  const isPlain = life === holder.life && !life.isClosing && !life.provision?.expired;
  const isLast = !holder.queue[holder.queue[0] === call ? 1 : 0];
  if (isPlain && isLast && !supersedes(holder, life.definition)) holder.answer ??= answer;
}

export function dropExpired(holder: Holder): void {
  if (!holder.slot.hasInstance) withdraw(holder);
}

/** Throws unless the policies allow a new instance. */
export function checkCreation(holder: Holder, args?: Args, evenIfDestroyed = !!args): void {
  const { life, slot } = holder;
  const { creation, deadReference } = holder.definition;
  if (!evenIfDestroyed && (life ? life.destruction : holder.isDestroyed)) {
    const error = dead(holder, "was destroyed. Use create(), or deadReference.phoenix.");
    deadReference.onDeadReference(slot, error);
  }
  const hasLapsed = creation.keepsArguments === false && life?.isClosing;
  creation.beforeCreate?.(slot, !!(args ?? holder.kept ?? (!hasLapsed && life?.given)));
}

export function checkCycle({ name, life, leftOver }: Holder): void {
  if (life?.phase !== "creating" || leftOver || !running.includes(life)) return;
  review(life);
  const path = [...running.slice(running.indexOf(life)), life].map(({ holder }) => holder.name);
  const detail = `is used by its create: ${path.join(" -> ")}. Use it afterwards.`;
  throw new SingletonError("CIRCULAR_DEPENDENCY", name, detail, { path });
}

/** Returns the signal, which only a lease has. */
function checkOptions(holder: Holder, use: Use, options?: LeaseOptions): AbortSignal | undefined {
  if (options === undefined) return undefined;
  const { timeoutMs, timeout } = Object(options);
  const signal = use === "lease" ? options?.signal : undefined;
  if ((timeoutMs ?? timeout) !== undefined) throw needsMain(holder, "timeoutMs");
  if (Object(options) !== options || (signal !== undefined && !signal?.addEventListener))
    throw needs(holder, "options such as { signal }");
  if (signal?.aborted) throw signal.reason;
  return signal;
}
