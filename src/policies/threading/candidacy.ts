/** Keeps a singleton in the election when no caller is waiting for it. */
import { SingletonError } from "../../contract/errors.js";
import type { Operations, PolicyContext, Provision, Slot } from "../../contract/policies.js";
import { after } from "../../platform/timers.js";
import { diedAtBirth } from "../../support/backoff.js";
import { describeError } from "../../support/describe.js";

/** How often a candidate asks while a policy refuses it. A shutdown is noticed within this time. */
const askAgainMs = 100;

/** One try at an instance: from standing for election to the end of its disposer. */
export interface Term {
  /** Aborts when its creation is abandoned. */
  readonly signal: AbortSignal;
  /** Whether its first try for the lock has had an answer. */
  entered: boolean;
  /** What it ended with, if it failed before it had an instance and was not told to stop. */
  failure?: { readonly error: unknown; reported?: true };
}

/** What outlasts a term. Plain data, since a hot reload may bring another copy of this code. */
export interface Candidacy {
  /** The newest term. */
  term: Term | undefined;
  /** How many terms in a row have ended badly. Above 0, the next one backs off first. */
  setbacks: number;
  /** How many instances in a row have died at birth since `start()`. */
  shortLives: number;
  /** How often `destroy()` was called. What was decided before a call does not stand again. */
  withdrawals: number;
  /** The newest request without a caller. Only that one acts on its outcome. */
  request: Promise<unknown> | undefined;
  /** The `start()` calls that are waiting for a term to enter the election. */
  readonly starting: Set<() => void>;
  /** Whether `start()` has asked for the instance. */
  started: boolean;
}

export function candidacyOf(slot: Slot): Candidacy {
  return slot.memo<Candidacy>("policy-singleton.leader.1", () => ({
    term: undefined,
    setbacks: 0,
    shortLives: 0,
    withdrawals: 0,
    request: undefined,
    starting: new Set(),
    started: false,
  }));
}

/** The `wrap` of a policy that holds an election. */
export function asCandidate(slot: Slot): Partial<Operations> {
  return {
    start: () => stand(slot),
    destroy(options) {
      candidacyOf(slot).withdrawals++;
      return slot.destroy(options);
    },
  };
}

/** Begins a term, has `lead` win the election and make the instance, and notes a failure. */
export async function serveTerm(
  slot: Slot,
  { signal, stopWaiting = signal }: PolicyContext,
  lead: (term: Term) => Promise<Provision>,
): Promise<Provision> {
  const candidacy = candidacyOf(slot);
  const term: Term = { signal, entered: false };
  candidacy.term = term;
  try {
    return await lead(term);
  } catch (error) {
    if (!signal.aborted && !(stopWaiting.aborted && error === stopWaiting.reason)) {
      term.failure = { error };
      if (term.entered) candidacy.setbacks++;
    }
    throw error;
  }
}

/** The term is in the election, which is all that `start()` waits for. */
export function markEntered(slot: Slot, term: Term): void {
  term.entered = true;
  for (const entered of candidacyOf(slot).starting) entered();
}

/** `start()`: resolves once the process is in the election, whoever wins it. */
function stand(slot: Slot): Promise<void> {
  const candidacy = candidacyOf(slot);
  candidacy.started = true;
  return new Promise((resolve, reject) => {
    const { starting } = candidacy;
    const request = slot.start() as Promise<unknown>;
    const entered = () => {
      if (!starting.delete(entered)) return;
      pursue(slot, request);
      resolve();
    };
    starting.add(entered);
    request.then(entered, (error) => starting.delete(entered) && reject(error));
    // After a setback it has been in the election, and an outage must not hold up start().
    if (slot.state === "creating" && (candidacy.setbacks || candidacy.term?.entered)) entered();
  });
}

/** A term's backoff. Resolves after `ms`, or as soon as `signal` has aborted. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      cancel();
      signal.removeEventListener("abort", wake);
      resolve();
    };
    const cancel = after(signal.aborted ? 0 : ms, wake);
    signal.addEventListener("abort", wake);
  });
}

/**
 * Asks for the next instance, unless `destroy()` was called since there were `withdrawals`. The
 * backoff is part of that creation, so whatever ends a creation ends the backoff too.
 */
export function standAgain(slot: Slot, withdrawals: number): void {
  const candidacy = candidacyOf(slot);
  if (slot.shuttingDown || withdrawals !== candidacy.withdrawals) {
    candidacy.setbacks = candidacy.shortLives = 0;
    return;
  }
  // Under a lease, a reference-counted instance that nobody wants any more gives the lock back.
  const lease = async () => (await slot.acquire()).release();
  // Async, since a newer definition may have a threading policy that does not wait.
  const start = async () => slot.start();
  pursue(slot, candidacy.started ? start() : lease());
}

/**
 * Acts on the outcome of a request that has no caller. After `start()` nobody may ever ask again,
 * so the singleton also stands again when it goes on a dependency's account: if it left, a reload
 * of that dependency in every replica would leave no leader at all.
 */
function pursue(slot: Slot, request: Promise<unknown>): void {
  const candidacy = candidacyOf(slot);
  const { withdrawals } = candidacy;
  const isNewest = () => candidacy.request === request;
  const { epoch } = slot;
  const again = () => isNewest() && standAgain(slot, withdrawals);
  let since = performance.now();
  const ended = (wasReplaced: boolean) => {
    if (!isNewest()) return;
    candidacy.shortLives = wasReplaced && diedAtBirth(since) ? candidacy.shortLives + 1 : 0;
    again();
  };

  const elected = () => {
    if (!candidacy.started) return;
    since = performance.now();
    const replaced = slot.replaced?.();
    // Without a real instance to listen on, it is overridden or has gone already.
    if (!slot.onDispose(() => ended(!!replaced?.aborted)) && !slot.hasInstance) ended(true);
  };
  const failed = (error: unknown) => {
    if (!isNewest()) return;
    const { term, started } = candidacy;
    const failure = term?.failure;
    const isOwn = !!failure && failure.error === error;
    const code = error instanceof SingletonError && error.code;
    const byTeardown = code === "DEAD_REFERENCE" || code === "SHUT_DOWN";
    const wasAbandoned = !!term?.signal.aborted;
    const endedTerm = wasAbandoned && error === term?.signal.reason;
    if (isOwn && !failure.reported) {
      failure.reported = true;
      candidacy.setbacks ||= 1;
      slot.report(failedTermError(slot.name, error));
      again();
    } else if (isOwn || ((failure || wasAbandoned) && !endedTerm && !byTeardown)) {
      // No new term has begun: a policy such as a cooldown refuses one for now, and tells no end.
      after(askAgainMs, () => slot.epoch === epoch && again());
    } else {
      candidacy.setbacks = 0;
      if (!byTeardown) slot.report(error);
      // Only for a term that was abandoned: a request that was refused would be refused again.
      else if (code === "DEAD_REFERENCE" && started && endedTerm) ended(true);
    }
  };
  candidacy.request = request;
  request.then(elected, failed);
}

function failedTermError(name: string, cause: unknown): SingletonError {
  const detail = `could not be created, so it leaves the lock to others and stands again: ${describeError(cause)}`;
  return new SingletonError("NOT_CREATED", name, detail, { cause });
}
