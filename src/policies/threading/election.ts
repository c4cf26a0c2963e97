/**
 * The election that `leader`, `tabLeader` and `storeLeader` share. Each supplies only how its lock is
 * won, kept and let go.
 *
 * Who is authoritative: the keeper of the lock, be it PostgreSQL, the browser or a store. A process
 * only believes that it leads, on the strength of the keeper's last answer.
 *
 * The states, as `leadership()` names them:
 *
 *     idle         not in the election; `start()` or a request makes it a standby
 *     standby      waits for the lock, and `start()` has resolved
 *     leader       from just before `create` until the disposer has finished; then it lets go
 *     unreachable  has lost the lock or its keeper: disposes what it has, backs off and stands again
 *
 * Why it steps down early: a server passes the lock on by its own clock, and cannot tell a leader
 * that is cut off. So a leader counts from when it *sent* its last answered message, which is no later
 * than the server began to count, and stops trusting the lock while there is still time to dispose.
 * Timers can be late, so each use of the instance asks the clocks too. Only work that a paused process
 * had already begun can outlast the lock, and the fencing token is for that.
 *
 * This file is one term. `candidacy.ts` begins the next, and `standing.ts` tells how it is going.
 */
import type {
  Policy,
  PolicyContext,
  Provision,
  Slot,
  ThreadingPolicy,
} from "../../contract/policies.js";
import { backoffMs } from "../../support/backoff.js";
import {
  asCandidate,
  candidacyOf,
  markEntered,
  pause,
  serveTerm,
  standAgain,
  type Term,
} from "./candidacy.js";
import { beginStanding, enrol, type Standing } from "./standing.js";

/** What a policy supplies. */
export interface Election extends Pick<Policy, "settings"> {
  readonly name: string;
  /** Whether its locks have tokens, so that `leadership()` has something to tell. */
  readonly fences?: true;
  /** Whether every winner waits before `create`, which slows instances that die at birth enough. */
  readonly hasGrace?: true;
  /** Called where a singleton is defined. */
  prepare?(): void;
  /** The pause before it stands again, after `setbacks` in a row. */
  backoffMs(setbacks: number): number;
  /** Waits for the lock. If it rejects, it holds nothing. */
  win(bid: Bid): Promise<Lock>;
  /** Whether to try again after `win` failed. `isFirstContact` is as in the bid, and still so. */
  outlasts?(error: unknown, isFirstContact: boolean): boolean;
}

/** One try for the lock. */
export interface Bid {
  readonly slot: Slot;
  /** Ends the wait, which then rejects with its reason. */
  readonly signal: AbortSignal;
  /** Whether nothing shows yet that the election can work. */
  readonly isFirstContact: boolean;
  /** Says that the keeper has answered, whoever has the lock. */
  entered(link?: Link): void;
  /** Says that the lock was won and is lost. An `error` is reported. */
  lost(error?: unknown): void;
}

export interface Lock {
  readonly token?: bigint | undefined;
  /** Absent where the keeper tells of a loss at once, as the browser does. */
  readonly link?: Link;
  /** Lets the next one have it. Never rejects. */
  release(): Promise<void>;
}

/** The messages that keep a lock on a server, and how far they can be trusted. */
export interface Link {
  /** Why it is lost. */
  readonly error: unknown;
  /** Whether the last answer is too old to trust, by the clocks and not by a timer. */
  isOverdue(): boolean;
  /** Whether it is overdue, or has failed in another way. */
  isLost(): boolean;
  /** How long until the instance has to be gone. */
  msLeft(): number;
  /** Goes on, but lets the process end. */
  unref(): void;
  /** Sends no more. */
  cut(): void;
}

/** The threading policy that holds `election`. */
export function electing(election: Election) {
  const { name, settings } = election;
  return {
    axis: "threading",
    name,
    ...(settings && { settings }),
    needsName: true,
    waits: true,
    overlaps: false,
    provide: (build, slot, context) =>
      serveTerm(slot, context, (term) => lead(election, build, slot, context, term)),
    wrap(slot) {
      election.prepare?.();
      if (election.fences) enrol(slot);
      return asCandidate(slot);
    },
  } as const satisfies ThreadingPolicy;
}

/** For rivals that ask every `pollMs`: all have had a try before this one is back, and not in step. */
export function pollingBackoffMs(setbacks: number, pollMs: number, longestMs: number): number {
  return backoffMs(setbacks, longestMs, 2 * pollMs) * (1 + Math.random() / 4);
}

/** Ties one instance to the lock: created under it, disposed before its release or upon its loss. */
async function lead(
  election: Election,
  build: () => Promise<Provision>,
  slot: Slot,
  { signal, stopWaiting = signal }: PolicyContext,
  term: Term,
): Promise<Provision> {
  const candidacy = candidacyOf(slot);
  const standing: Standing = election.fences ? beginStanding(slot) : { role: "standby" };
  let phase: "creating" | "leading" | "disposing" | "over" = "creating";
  let link: Link | undefined;

  const stepDown = async (error?: unknown) => {
    if (phase === "over" || standing.deposed) return;
    standing.deposed = true;
    // If it is not the newest, teardown has given up on it, and the slot has gone on to another.
    const current = candidacy.term === term;
    if (current && (slot.state === "active" || slot.state === "creating")) {
      const { withdrawals } = candidacy;
      // A server may be in trouble. A browser has a line, which it can join at once.
      if (link) candidacy.setbacks++;
      // A creation has no instance to listen on, and needs none: its requests get the next one.
      slot.onDispose(() => standAgain(slot, withdrawals));
    }
    // Leases and dependents get half of what is left, so that some is left for the disposer.
    const limit = (from: Link) => () =>
      Math.max(0, Math.floor(from.msLeft() / (phase === "leading" ? 2 : 1)));
    // Also if a teardown has it already: until its turn there, it would go on taking work.
    const disposed = current && slot.reset(link && limit(link));
    if (error) slot.report(error);
    await disposed;
    standing.role = "idle";
    link?.cut();
  };

  const lock = await elect(election, slot, term, standing, stopWaiting, stepDown);
  link = lock.link;
  const release = () => {
    phase = "over";
    standing.role = "idle";
    return lock.release();
  };
  // The lock was on its way already.
  if (stopWaiting.aborted) {
    candidacy.setbacks = 0;
    await release();
    throw stopWaiting.reason;
  }
  // A create or disposer that never ends keeps the lock, but not the process.
  signal.addEventListener("abort", () => link?.unref());

  let provision: Provision;
  try {
    standing.role = "leader";
    standing.token = lock.token;
    provision = await build();
  } catch (error) {
    await release();
    throw error;
  }
  phase = "leading";
  if (!signal.aborted) candidacy.setbacks = 0;
  return {
    value: provision.value,
    expired() {
      if (!link?.isOverdue()) return provision.expired?.() ?? false;
      // At once: a mere invalidation would have no deadline, and would spare some dependents.
      stepDown(link.error);
      return true;
    },
    async dispose() {
      phase = "disposing";
      link?.unref();
      try {
        await provision.dispose?.();
      } finally {
        await release();
      }
    },
  };
}

/** Gets the lock, through any outage that the policy outlasts. After a setback it pauses first. */
async function elect(
  election: Election,
  slot: Slot,
  term: Term,
  standing: Standing,
  signal: AbortSignal,
  lost: Bid["lost"],
): Promise<Lock> {
  const candidacy = candidacyOf(slot);
  const { setbacks, shortLives } = candidacy;
  // The first instance that dies at birth is rebuilt at once, as under any other policy.
  let failures = election.hasGrace ? setbacks : Math.max(setbacks, shortLives - 1);
  const entered = (link?: Link) => {
    failures = 0;
    if (standing.role === "unreachable") standing.role = "standby";
    standing.session = link;
    markEntered(slot, term);
  };
  const isFirstContact = () => !term.entered && !setbacks;
  const leave = () => {
    standing.role = "idle";
  };
  signal.addEventListener("abort", leave);
  try {
    for (; ; failures++) {
      if (failures) await pause(election.backoffMs(failures), signal);
      try {
        return await election.win({
          slot,
          signal,
          isFirstContact: isFirstContact(),
          entered,
          lost,
        });
      } catch (error) {
        signal.throwIfAborted();
        if (!election.outlasts?.(error, isFirstContact())) throw error;
        standing.role = "unreachable";
        slot.report(error);
      }
    }
  } catch (error) {
    leave();
    if (signal.aborted) candidacy.setbacks = 0;
    // The keeper goes on refusing one that stands again by itself.
    else if (candidacy.setbacks) candidacy.setbacks++;
    throw error;
  } finally {
    signal.removeEventListener("abort", leave);
  }
}
