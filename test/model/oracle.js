/**
 * Judges a run by the seven promises. It is told what users can see (their own `create` and disposer
 * starting and ending, their calls and the answers, events and stderr) and nothing of the core.
 */
import { judgeError } from "./refusals.js";
import {
  callsInLine,
  countsDeclared,
  covers,
  dependsOn,
  failedInReplacement,
  firmLeases,
  forwards,
  getting,
  has,
  hasSuccessor,
  holdsExpired,
  isClosed,
  isGivenUp,
  isLeaky,
  isPending,
  leasing,
  mayBePausing,
  mayGoIdle,
  mayIdleOut,
  mayOutlive,
  never,
  overlaps,
  tearingDown,
  tries,
  tryTimeoutMs,
  using,
} from "./rules.js";
import { Teardowns } from "./teardowns.js";
import { judgeCreation, judgeDisposal, judgeGift, judgeRest } from "./verdicts.js";
import { isLate, judgeWait, leftWaiting, overdue, timeLeft, userDelays } from "./waits.js";

export class Oracle {
  /** The first broken promise: `{ promise, message }`. */
  violation;
  /** What has happened, as lists of words. */
  log = [];
  subjects = [];
  instances = [];
  /** The instances that are being created, are live or are being disposed. */
  present = [];
  calls = [];
  pending = [];
  teardowns = new Teardowns(this);
  /** How many leases and holds have not been released, whether or not they still count. */
  openLeases = 0;
  /** Counts the timers that have fired. */
  ticks = 0;
  /** The last timer that fired while user code hung or held on. */
  lastDelay = { tick: -1 };
  /** Counts the times that the promise callbacks have all run. */
  turn = 0;
  /** The singletons that the listeners on the call stack are hearing of. */
  hearing = [];
  #clock = 0;
  #jumped = false;
  #host;
  /** Refusals whose grounds may yet show in this turn, such as the end of a shutdown. */
  #doubts = [];
  /** The errors that have reached a caller, a listener or stderr. */
  #surfaced = new Set();
  #disposeFailures = new Set();

  /** `observed` says whether there is a listener, which hears of a `TIMEOUT` as it happens. */
  constructor(library, host, observed) {
    this.SingletonError = library.SingletonError;
    /** The first release gives no `path` with a call that would wait for its own end. */
    this.isReleased = !library.refresh;
    this.observed = observed;
    this.#host = host;
  }

  get now() {
    return this.#host.now;
  }

  #report(verdict) {
    if (verdict) this.broken(...verdict);
  }

  note(...words) {
    this.log.push(words);
    return ++this.#clock;
  }

  broken(promise, message) {
    if (this.violation) return;
    this.violation = { promise, message };
    this.note(`!! promise ${promise}: ${message}`);
  }

  /** One singleton, with its definitions from the oldest to the newest. */
  addSubject(label, name) {
    const subject = {
      label,
      name,
      definitions: [],
      instances: [],
      fakes: [],
      leases: new Set(),
      /** The singletons that one of its creations has asked for. */
      asked: new Set(),
      /** The errors that its callers have had. */
      failures: new Set(),
      /** The teardowns that may have met it between two tries. */
      pauseCauses: new Set(),
      key: undefined,
      /** How many calls for its instance are under way, or were in this turn. */
      callers: 0,
      /** Its caller has given up, and its creation may still be waiting for room. */
      deserted: false,
      everHeld: false,
      everRefreshed: false,
      everLeased: false,
      timeoutsOwed: 0,
      timeoutsSeen: 0,
    };
    this.subjects.push(subject);
    return subject;
  }

  subjectNamed(name) {
    return this.subjects.find((subject) => subject.name === name);
  }

  creationStarted(subject, definition, argument) {
    const label = `${subject.label}#${subject.instances.length + 1}`;
    const instance = {
      label,
      subject,
      definition,
      phase: "creating",
      begunAt: this.note(label, "is being created"),
      liveAt: never,
      disposingAt: never,
      overAt: never,
      liveInTurn: never,
      overInTurn: never,
      begunTime: this.now,
      argument,
      /** The call that it was begun within, if that is known. */
      trigger: this.#triggerOf(subject),
      /** The singletons that its creation has asked for and has used, and the instances it was given. */
      asked: new Set(),
      needs: new Set(),
      received: new Set(),
      /** The instances that it has surely been handed itself, and those that it may have been. */
      handed: new Set(),
      mayHold: new Set(),
      /** The teardowns that may take it, and those of them in which its turn may have come. */
      causes: [],
      turns: [],
      /** What last came before it in a teardown, in words. */
      obstacle: undefined,
      cleanups: [],
      invalidAt: never,
      invalidInTurn: never,
      expireIn: never,
      refreshIn: never,
      timedOut: false,
    };
    this.#report(judgeCreation(this, instance));
    for (const other of subject.instances) {
      if (other.tryTimedOut || (other.phase === "over" && !other.cleanups.length)) continue;
      if (overlaps(subject) && (other.phase !== "creating" || isGivenUp(other))) continue;
      if (this.#excused(other)) continue;
      this.broken(1, `${label} was begun while ${other.label} was ${other.phase}`);
    }
    const mayFollowShutdown = isLeaky(instance) || definition.deadReference === "phoenix";
    if (!mayFollowShutdown && isClosed(this.calls, definition.registry)) {
      this.broken(2, `${label} was begun after shutdown, where nothing will dispose it`);
    }
    subject.deserted = false;
    subject.instances.push(instance);
    this.instances.push(instance);
    this.present.push(instance);
    this.teardowns.review();
    return instance;
  }

  #triggerOf(subject) {
    const call = this.pending.at(-1);
    return call?.subject === subject && call.calledAt === this.#clock - 1 ? call : undefined;
  }

  aborted(instance, reason) {
    const { label, subject } = instance;
    instance.aborted = instance.stillborn = true;
    instance.abortedInTick = this.ticks;
    instance.abortedInTurn = this.turn;
    this.note("the signal of", label, "aborts");
    if (instance.given) this.broken(4, `the signal of ${label} aborted in use`);
    if (reason?.code === "TIMEOUT" && tries(subject, "timeout")) {
      instance.tryTimedOut = true;
      const isOutermost =
        subject.definitions[0].attempt[0] === "timeout" && tries(subject, "retry");
      if (!isOutermost && this.now - instance.begunTime < tryTimeoutMs) {
        this.broken(7, `the try of ${label} timed out early`);
      }
      if (this.lastDelay.tick !== this.ticks) {
        this.broken(7, `the try of ${label} timed out, though no user code hung or held on`);
      }
    } else if (!instance.spoiled && instance.phase !== "over" && !mayIdleOut(instance)) {
      this.#checkTurn(instance, "abandoned", 7);
    }
    this.teardowns.review();
  }

  /** Its `closing` signal has aborted. */
  closed(instance) {
    this.note(instance.label, "is closing");
    instance.closed = true;
    if (instance.phase !== "live" || isGivenUp(instance)) return;
    if (!mayGoIdle(instance) && !instance.subject.key) {
      this.#checkTurn(instance, "closed", 7);
    }
  }

  #checkTurn(instance, what, promise) {
    const causes = this.teardowns.of(instance);
    if (causes.some((cause) => instance.turns.includes(cause))) return;
    if (!causes.length) return this.broken(2, `${instance.label} was ${what} for no reason`);
    this.broken(promise, `${instance.label} was ${what} before its turn: ${instance.obstacle}`);
  }

  /** Returns the cleanup to give to `defer`. */
  deferred(instance) {
    const cleanup = () => {
      this.note("a cleanup of", instance.label, "runs");
      if (instance.cleanups.pop() !== cleanup) {
        this.broken(2, `a cleanup of ${instance.label} ran twice or out of order`);
      }
      if (instance.phase !== "over" && !this.#excused(instance) && !instance.tryTimedOut) {
        this.broken(2, `a cleanup of ${instance.label} ran while it was ${instance.phase}`);
      }
    };
    instance.cleanups.push(cleanup);
    return cleanup;
  }

  /** `timer` is `"expireIn"` or `"refreshIn"`. */
  timerSet(instance, timer, ms) {
    instance[timer] = this.now + ms;
    if (timer === "expireIn" && !ms) this.spoil(instance);
  }

  /** Call before `invalidate(handle, instance)`, which leaves a creation alone. */
  invalidating(call, named) {
    const { subject } = call;
    if (subject.fakes.some((fake) => fake.inForceAt < call.calledAt && !fake.leaving)) return;
    const mayBeFaked = subject.fakes.some((fake) => fake.restoredAt > call.calledAt);
    for (const instance of named ? [named] : subject.instances) {
      if (instance.phase !== "live") continue;
      const isKnown = instance.given || instance.liveInTurn < this.turn;
      this.#invalidate(instance, isKnown && !mayBeFaked && !hasSuccessor(instance), call);
    }
  }

  /** Call before the `invalidate` of its context, or when it expires. */
  spoil(instance, call) {
    if (instance.phase === "disposing" || instance.phase === "over") return;
    if (!instance.given && instance.liveInTurn >= this.turn) instance.spoiled = true;
    if (instance.phase === "creating") instance.stillborn = true;
    this.#invalidate(instance, true, call);
  }

  #invalidate(instance, surely, call) {
    instance.mayBeInvalid = true;
    if (call?.creator) instance.renewedBy = call.creator;
    if (surely && instance.invalidAt === never) {
      instance.invalidAt = this.note(instance.label, "is invalid");
      instance.invalidInTurn = this.turn;
    }
    this.teardowns.renew(instance);
    this.teardowns.review();
  }

  creationEnded(instance) {
    instance.phase = "live";
    instance.liveAt = this.note(instance.label, "is live");
    instance.liveInTurn = this.turn;
    for (const call of this.pending) if (call.creator === instance) this.#tie(call);
    this.#inheritExpiry(instance);
    this.teardowns.review();
  }

  /** A call in line for a lock has its lease already, and one that outlasts `create` ties the two. */
  #tie(call) {
    const { subject, by } = call;
    if (!subject || !callsInLine([call], subject).length) return;
    const on = subject.instances.filter(({ phase }) => phase === "live");
    for (const each of on) by.mayHold.add(each);
    by.leases = [...(by.leases ?? []), { creator: by, on }];
  }

  #inheritExpiry(instance) {
    if (instance.phase === "live" && holdsExpired(instance, this.now))
      this.#invalidate(instance, false);
  }

  creationFailed(instance, error) {
    this.#end(instance, "failed to be created:", error);
    instance.thrown = error;
    // The library's own errors may merely echo that the creation was told to stop.
    if (error.planted) this.#surfaced.delete(error);
    // Of a try that may be repeated, only listeners are sure to hear.
    if (!this.observed && tries(instance.subject, "retry")) this.#surfaced.add(error);
  }

  #end(instance, ...words) {
    instance.phase = "over";
    instance.overAt = this.note(instance.label, ...words);
    instance.overInTurn = this.turn;
    instance.overTime = this.now;
    this.present = this.present.filter((each) => each !== instance);
    this.teardowns.review();
  }

  disposalStarted(instance, definition) {
    const { label } = instance;
    if (instance.phase !== "live") {
      return this.broken(2, `${label} was disposed when it was ${instance.phase}`);
    }
    if (definition !== instance.definition) {
      this.broken(2, `${label} was given to the disposer of another definition`);
    }
    instance.phase = "disposing";
    instance.disposingAt = this.note(label, "is being disposed");
    instance.disposingInTurn = this.turn;
    instance.disposingTime = this.now;
    instance.isFollowed = this.subjects.some((each) =>
      has(each, "threading", "async", "exclusive"),
    );
    // Nobody was given it, so the dependents and holds are those of the next instance.
    if (isGivenUp(instance)) return;
    const verdict = judgeDisposal(this, instance);
    this.#checkDependents(instance);
    this.#checkLeases(instance);
    if (instance.mayHaveTimedOut) return;
    this.#report(verdict);
    this.#checkTurn(instance, "disposed", 3);
  }

  #checkDependents(instance) {
    const { label, subject } = instance;
    const cuts = (creation) => failedInReplacement(this, creation, instance);
    // A call for the next instance sets this one aside, also if that is then refused.
    const wasRefused = (call) =>
      call.subject === subject &&
      call.settledAt > instance.liveAt &&
      /IN_USE|CIRCULAR/.test(call.error?.code);
    const isRenewed =
      (overlaps(subject) && this.calls.some(wasRefused)) ||
      this.teardowns.of(instance).some(({ kind }) => kind === "renewal") ||
      (overlaps(subject) &&
        subject.instances.some((each) => each !== instance && each.overAt > instance.begunAt));
    const isStopping = this.teardowns.of(instance).every(({ kind }) => kind === "shutdown");
    const leavesDeclarers =
      !countsDeclared(instance) && this.teardowns.of(instance).some(({ kind }) => kind === "idle");
    const renewedBy = (other) =>
      this.calls.some((call) => call.creator === other && /invalidate|spoil|refresh/.test(call.do));
    for (const other of this.present) {
      if (other.subject === subject || other.timedOut || other.tryTimedOut) continue;
      if (leavesDeclarers && !other.needs.has(subject)) continue;
      // A replacement takes only those that were handed the instance itself.
      const needed = isRenewed
        ? other.handed.has(instance) && !renewedBy(other) && !other.spoiled
        : dependsOn(other, subject, cuts) ||
          (isStopping && instance.causes.length && other.definition.ordered.includes(subject));
      if (!needed || mayOutlive(this, other, instance)) continue;
      // An override leaves the real instance alone, also one that uses what depends on it.
      if (instance.causes.some((cause) => cause.kind === "swap" && cause.subject === other.subject))
        continue;
      // Where either of the two may have timed out unheard, neither can be held to it.
      if (instance.mayHaveTimedOut === "creating" && other.mayHaveTimedOut) continue;
      if (this.#mayBeLate(instance) || this.#excused(other)) continue;
      this.broken(3, `${label} was disposed while its dependent ${other.label} was ${other.phase}`);
    }
  }

  #checkLeases(instance) {
    const { label, subject } = instance;
    const leases = firmLeases(this.calls, subject).filter((lease) => covers(lease, instance));
    if (leases.length) {
      if (this.observed) this.broken(4, `${label} was disposed under a lease`);
      else if (!instance.mayHaveTimedOut) subject.timeoutsOwed++;
    }
    if (!overlaps(subject)) subject.leases.clear();
    for (const lease of leases) subject.leases.delete(lease);
    // The same `TIMEOUT` has voided those that may be on this instance or on another.
    for (const lease of leases.length ? subject.leases : [])
      lease.mayBeVoid ||= lease.on.includes(instance);
  }

  disposalEnded(instance, error) {
    instance.disposeError = error;
    this.#end(instance, "has been disposed", error);
  }

  /** Whether a `TIMEOUT` lets the library go on without it. With no listener, one is then owed. */
  #excused(instance) {
    if (instance.isSuspect) return true;
    if (!instance.timedOut && instance.mayHaveTimedOut) {
      instance.timedOut = true;
      instance.subject.timeoutsOwed++;
    }
    return instance.timedOut;
  }

  /** Whether it may be the result of a creation that timed out unheard. */
  #mayBeLate(instance) {
    return instance.mayHaveTimedOut === "creating" && this.#excused(instance);
  }

  /** Call before a timer fires: only what is under way at such a moment can time out. */
  timePasses() {
    this.note("time passes");
    this.ticks++;
    if (userDelays(this)) this.lastDelay = { tick: this.ticks };
    if (this.observed) return;
    for (const { leases } of this.subjects) {
      for (const lease of leases) lease.mayHaveTimedOut = true;
    }
    for (const instance of this.instances) {
      if (instance.phase === "creating" || instance.phase === "disposing") {
        instance.mayHaveTimedOut ??= instance.phase;
      }
    }
  }

  /** `punctual` says that every timer which was due earlier has fired. */
  clockMoved(punctual) {
    const { now } = this;
    if (!punctual) this.note("the clock jumps");
    this.#jumped ||= !punctual;
    const call = !this.#jumped && this.pending.find((each) => isLate(each, now));
    if (call) this.broken(5, `${call.label} outlasted its deadline`);
    const slow = !this.#jumped && overdue(this);
    if (slow) this.broken(5, `the disposer of ${slow.label} outlasted its teardownTimeoutMs`);
    for (const instance of this.present) {
      if (instance.expireIn <= now && !instance.mayBeInvalid) this.spoil(instance);
      this.#inheritExpiry(instance);
      if (instance.refreshIn > now) continue;
      instance.isDue = true;
      if (!overlaps(instance.subject)) this.teardowns.renew(instance);
    }
    this.teardowns.review();
  }

  /** Whether the deadline of a shutdown had passed, while it was under way, by the end of the call. */
  isPastDeadline(call = { turn: this.turn }) {
    return this.calls.some((each) => each.deadline <= this.now && each.settledInTurn >= call.turn);
  }

  /** Call when no promise callback is left to run. */
  endTurn() {
    for (const { call, error } of this.#doubts.splice(0)) {
      const { promise, complaint } = judgeError(this, call, error) ?? {};
      if (complaint) this.broken(promise, `${call.label} failed with ${complaint}`);
    }
    this.turn++;
    for (const subject of this.subjects) {
      subject.deserted &&= this.#isRoomBeingMade();
      if (subject.key)
        subject.callers = this.pending.filter(
          (call) => call.subject === subject && using.has(call.do) && !call.isServed,
        ).length;
    }
    this.teardowns.endTurn();
    for (const call of this.pending) {
      const reason = !call.isServed && judgeWait(this, call);
      if (reason) this.broken(7, `${call.label} is kept waiting, though ${reason}`);
    }
    const idle = leftWaiting(this);
    if (idle) this.broken(3, `a concurrent shutdown has not begun to dispose ${idle.label}`);
    for (const instance of this.present) {
      // A lease that is released before `create` ends does not count as being handed the instance.
      if (instance.phase !== "creating" && instance.liveInTurn < this.turn - 1) continue;
      if (instance.phase === "disposing" && (instance.spoiled || instance.tryTimedOut)) continue;
      for (const held of instance.mayHold) {
        const isOut = (lease) => lease.creator === instance && lease.on.includes(held);
        const isAsking = (call) => call.creator === instance && call.subject === held.subject;
        if (instance.handed.has(held)) continue;
        if (!instance.leases?.some(isOut) && !this.pending.some(isAsking))
          instance.mayHold.delete(held);
      }
    }
  }

  #isRoomBeingMade() {
    return this.present.some(({ subject, phase }) => subject.key && phase === "disposing");
  }

  /** The state of `shutdownSignal()` of a registry, when no promise callback is left to run. */
  signalIs(registry, aborted) {
    const own = this.calls.filter((call) => call.registry === registry);
    const shutdown = own.findLast((call) => call.do === "shutdown");
    const reset = own.findLast((call) => call.do === "resetAll");
    const resets = own.filter((call) => call.do === "resetAll");
    if (resets.some((each) => isPending(each))) return;
    if (
      resets.some(
        (each) => each.calledAt < shutdown?.calledAt && each.settledAt > shutdown.calledAt,
      )
    )
      return;
    if (aborted !== (!!shutdown && !(reset?.calledAt > shutdown.calledAt))) {
      this.broken(4, `shutdownSignal() has ${aborted ? "" : "not "}aborted`);
    }
  }

  /** `by` is the instance whose `create` or disposer makes the call. */
  called(operation, target, by, options, argument) {
    const creator = by?.phase === "creating" ? by : undefined;
    // Disposing the result of a try that failed is still part of the creation.
    const asker = by?.spoiled || by?.tryTimedOut ? by : creator;
    const label = `${target.label}.${operation}()`;
    const call = {
      do: operation,
      label,
      subject: target.instances && target,
      registry: target.index,
      by,
      creator,
      asker,
      hearing: [...this.hearing],
      options,
      argument,
      turn: this.turn,
      tick: this.ticks,
      time: this.now,
      deadline: this.now + (options?.deadlineMs ?? never),
      /** Calls of shutdown() share the run of the first, and so its options. */
      joins:
        operation === "shutdown" &&
        this.pending.some((each) => each.do === "shutdown" && each.registry === target.index),
      settledInTurn: never,
      error: undefined,
      calledAt: this.note(by ? `${by.label} calls` : "call", label),
      settledAt: never,
      instancesBefore: this.instances.length,
    };
    for (const asked of operation === "start" ? this.subjects : [target]) {
      if (!asker || !(using.has(operation) || operation === "start")) continue;
      asker.subject.asked.add(asked);
      asker.asked.add(asked);
    }
    if (call.subject) {
      if (using.has(operation)) target.callers++;
      this.#passLeaving(call);
      target.everRefreshed ||= operation === "refresh";
      target.everHeld ||= operation === "keepAlive";
      target.everLeased ||= operation === "keepAlive" || leasing.has(operation);
    }
    // The library hears that a `create` has ended a few microtasks after us.
    if (by?.phase === "live" && by.liveInTurn === this.turn) this.#tie(call);
    this.calls.push(call);
    this.pending.push(call);
    this.teardowns.called(call);
    this.teardowns.review();
    return call;
  }

  /** A call for the next instance sets aside one that is leaving, also if that call then fails. */
  #passLeaving({ subject, do: operation }) {
    if (!subject || !overlaps(subject) || !using.has(operation) || getting.has(operation)) return;
    for (const each of subject.instances) each.mayBeAside ||= each.turns.length > 0;
  }

  #settle(call, ...words) {
    call.settledAt = this.note(call.label, ...words);
    call.settledInTurn = this.turn;
    this.pending.splice(this.pending.indexOf(call), 1);
  }

  succeeded(call) {
    this.#settle(call, "succeeded");
    if (call.do === "refresh") this.#checkRefreshed(call);
    this.#checkTeardown(call, false);
  }

  failed(call, error) {
    this.#settle(call, "failed:", error);
    call.error = error;
    if (call.options && leasing.has(call.do)) call.subject.deserted = this.#isRoomBeingMade();
    // It may have been in line when that one's turn came.
    if (call.do === "create") this.#passLeaving(call);
    this.surfaced(error);
    const verdict = judgeError(this, call, error);
    if (verdict?.promise === 4) this.broken(4, `${call.label} failed with ${verdict.complaint}`);
    else if (verdict) this.#doubts.push({ call, error });
    else call.subject?.failures.add(error);
    if (error instanceof AggregateError) this.#checkTeardown(call, true);
    this.teardowns.review();
  }

  /** A refresh resolves when a new instance is current. */
  #checkRefreshed(call) {
    const { instances, fakes } = call.subject;
    if (fakes.some((fake) => fake.restoredAt > call.calledAt)) return;
    if (!instances.some((each) => each.liveAt < never && each.liveInTurn >= call.turn)) {
      this.broken(4, `${call.label} resolved without a new instance`);
    }
  }

  /** The call gave a proxy or a view. A lease through one is still a lease on an instance. */
  gaveStandIn(call) {
    if (call.do !== "acquire" && call.do !== "with") return;
    for (const each of call.subject.instances) {
      if (each.phase === "live") call.creator?.mayHold.add(each);
    }
  }

  /** A use has succeeded, so a creation that made it now depends on the singleton. */
  used(call) {
    call.isServed = true;
    call.creator?.needs.add(call.subject);
  }

  /** `instance` is what the call gave. An answer by promise may be overtaken within its turn. */
  gave(call, instance, byPromise) {
    const { subject } = call;
    const gift = `${call.label} gave ${instance?.label}`;
    this.note(gift);
    if (call.do !== "peek") call.creator?.received.add(instance);
    if (instance?.subject !== subject) return this.broken(4, `${gift}, which is not its own`);
    if (instance.phase === "fake") {
      if (instance.restoredAt < call.calledAt) this.broken(4, `${gift} after restore()`);
      return;
    }
    if (subject.fakes.some((fake) => fake.inForceAt < call.calledAt && !fake.leaving)) {
      this.broken(4, `${gift} in spite of an override`);
    }
    if (instance.stillborn) this.broken(4, `${gift}, which had been given up`);
    this.#report(judgeGift(this, call, instance, gift));
    instance.given = true;
    instance.givenAt ??= this.#clock;
    if (call.asker && call.do !== "peek" && call.do !== "identify") {
      call.asker.mayHold.add(instance);
      if (!leasing.has(call.do)) call.creator?.handed.add(instance);
      this.teardowns.review();
    }
    instance.pinned ||= !call.by && /^(get|use|create)$/.test(call.do);
    const overtaken =
      byPromise && instance.disposingAt > call.calledAt && instance.disposingInTurn === this.turn;
    if (instance.phase !== "live" && !overtaken) {
      this.broken(4, `${gift}, which was ${instance.phase}`);
    }
  }

  /** Returns the function that ends the lease. `value` is absent for a keepAlive(). */
  leased({ subject, timedOutOn, creator }, value, instance) {
    const isHold = !value;
    const on = instance ? [instance] : subject.instances.filter(({ phase }) => phase === "live");
    // A keepAlive() of an instance that is on its way out may be one of the next.
    if (isHold && on.some((each) => each.causes.length || !each.given)) on.length = 0;
    const lease = { takenAt: this.#clock, isHold, on, creator };
    this.openLeases++;
    if (creator) creator.leases = [...(creator.leases ?? []), lease];
    // Nothing waits for one that is taken as the wait for leases times out, or for one on a fake.
    const onFake = instance ? instance.phase === "fake" : value && subject.fakes.length;
    const timedOutInLine = timedOutOn && timedOutOn === (instance ?? subject.instances.at(-1));
    if (subject.leasesTimedOutInTurn === this.turn || timedOutInLine || onFake) {
      subject.mayBeLeased ||= instance?.phase !== "fake";
    } else if (instance && instance.phase !== "live") {
      this.broken(4, `${instance.label} was disposed under a lease`);
    } else {
      subject.leases.add(lease);
    }
    if (this.isPastDeadline()) lease.mayBeVoid = true;
    return () => {
      if (lease.released) return;
      lease.released = true;
      this.openLeases--;
      subject.leases.delete(lease);
      if (creator?.phase === "creating")
        creator.leases = creator.leases.filter((each) => each !== lease);
      this.teardowns.review();
    };
  }

  /** A shutdown waits for a keepAlive(), also on a singleton that has no instance. */
  #checkHolds(shutdown) {
    const { calledAt } = this.calls.find(
      ({ do: operation, registry, settledAt }) =>
        operation === "shutdown" && registry === shutdown.registry && settledAt > shutdown.calledAt,
    );
    const isMortal = ({ registry, lifetime }) =>
      registry === shutdown.registry && lifetime !== "leaky";
    for (const subject of this.subjects) {
      if (!subject.leases.size || !subject.definitions.every(isMortal)) continue;
      if (
        firmLeases(this.calls, subject).some(({ isHold, takenAt }) => isHold && takenAt < calledAt)
      ) {
        this.broken(4, `${shutdown.label} did not wait for a keepAlive() of ${subject.label}`);
      }
    }
  }

  /** When a teardown has ended, what it had to dispose is gone, and it has told of the failures. */
  #checkTeardown(call, rejected) {
    if (call.do !== "shutdown" && call.do !== "resetAll" && call.do !== "destroy") return;
    if (call.subject?.fakes.some((fake) => fake.restoredAt > call.calledAt)) return;
    if (call.do === "shutdown") this.#checkHolds(call);
    // What is created while a shutdown is still waiting for something belongs to it as well.
    let horizon = call.calledAt;
    for (const instance of call.subject?.instances ?? this.instances) {
      if (instance.begunAt > horizon) break;
      if (!call.subject && instance.definition.registry !== call.registry) continue;
      if (call.do === "shutdown" && isLeaky(instance)) continue;
      // Only a shutdown waits for the result of a try that timed out.
      if (instance.tryTimedOut && call.do !== "shutdown") continue;
      if (instance.phase !== "over" && !this.#excused(instance)) {
        this.broken(2, `${call.label} ended while ${instance.label} was ${instance.phase}`);
      }
      if (call.do !== "shutdown" || instance.timedOut || instance.mayHaveTimedOut) continue;
      horizon = Math.max(horizon, instance.overAt);
      if (instance.disposeError && instance.disposingAt > call.calledAt && !rejected) {
        this.broken(5, `${call.label} succeeded although the disposer of ${instance.label} failed`);
      }
    }
  }

  /** An error has reached a caller, a listener or stderr. */
  surfaced(error) {
    if (this.#surfaced.has(error)) return;
    this.#surfaced.add(error);
    if (error instanceof AggregateError) for (const each of error.errors) this.surfaced(each);
    if (error?.code === "DISPOSE_FAILED") this.#disposeFailures.add(error.cause);
    const subject = error?.code === "TIMEOUT" && this.subjectNamed(error.singleton);
    if (!subject) return;
    subject.timeoutsSeen++;
    if (!this.observed && this.lastDelay.tick < 0) {
      this.broken(7, `${subject.label} timed out, though no user code hung or held on`);
    }
  }

  /** A listener has heard that a teardown gave up waiting for this singleton. */
  timedOut(subject, { message }) {
    this.note(subject.label, "timed out");
    const [wait] = /leases|creation|disposer/.exec(message);
    const isCutShort = this.isPastDeadline();
    const phase = { leases: "live", creation: "creating", disposer: "disposing" }[wait];
    // At a deadline, nothing is awaited: not even a promise that has been resolved.
    const isEnding = ({ liveInTurn, overInTurn }) =>
      isCutShort &&
      (wait === "creation" ? Math.min(liveInTurn, overInTurn) : overInTurn) === this.turn;
    // Disposing the result of a try that failed is still part of the creation.
    const isUndone = (each) =>
      wait === "creation" && each.phase === "disposing" && (each.spoiled || each.tryTimedOut);
    const suspects = subject.instances.filter(
      (each) => !each.timedOut && (each.phase === phase || isUndone(each) || isEnding(each)),
    );
    if (!isCutShort && this.lastDelay.tick !== this.ticks) {
      this.broken(7, `${subject.label} timed out, though no user code hung or held on`);
    }
    const isEarly = (each) => !each.stillborn && timeLeft(this, each, wait) > 0;
    // A redefinition may have moved it from one registry's shutdown to another's.
    const isSettled = !isCutShort && subject.definitions.length === 1;
    if (isSettled && suspects.length && suspects.every(isEarly)) {
      this.broken(7, `${subject.label} timed out before its limit`);
    }
    if (wait === "leases") this.#leasesTimedOut(subject, suspects);
    else if (suspects.length === 1) suspects[0].timedOut = true;
    else if (!suspects.length && !isCutShort && !mayBePausing(subject)) {
      this.broken(5, `${subject.label} timed out with nothing to wait for`);
    } else {
      for (const each of suspects) each.isSuspect = true;
    }
    for (const each of wait === "leases" ? [] : suspects) {
      if (each.isSuspect) each.mayHaveTimedOut = phase;
      else if (wait === "creation") each.stillborn = true;
    }
    this.teardowns.review();
  }

  #leasesTimedOut(subject, suspects) {
    const inLine = callsInLine(this.calls, subject);
    const isOnItsWay = (call) => call.subject === subject && leasing.has(call.do);
    const mayBeOut =
      subject.mayBeLeased || (this.isPastDeadline() && this.pending.some(isOnItsWay));
    // The library leases what a proxy leads to while it creates the next instance.
    const isBridged =
      overlaps(subject) &&
      suspects.some(({ definition }) => forwards(definition) && definition.threading) &&
      (mayBePausing(subject) || subject.instances.some(({ phase }) => phase === "creating"));
    if (!subject.leases.size && !mayBeOut && !inLine.length && !isBridged) {
      this.broken(5, `${subject.label} timed out with no lease to wait for`);
    }
    subject.leasesTimedOutInTurn = this.turn;
    for (const call of inLine) call.timedOutOn = suspects.at(-1) ?? subject.instances.at(-1);
    // The message does not say which of several instances it is about.
    // After an invalidation a keepAlive() also covers the next one, and has a wait of its own.
    const holdsNext =
      suspects.some(({ mayBeInvalid }) => mayBeInvalid) &&
      [...subject.leases].some(({ isHold }) => isHold);
    if (overlaps(subject) || holdsNext) for (const lease of subject.leases) lease.mayBeVoid = true;
    else subject.leases.clear();
  }

  /** The teardown that has been under way longest. */
  get teardown() {
    return this.pending.find((call) => tearingDown.has(call.do));
  }

  /** Call when nothing is paused and no timer is left. Only a hanging `create` may hold up a use. */
  checkSettled() {
    const hangs = this.instances.some(({ hanging, timedOut }) => hanging && !timedOut);
    const call = hangs ? this.teardown : this.pending[0];
    if (call) this.broken(5, `${call.label} never settled`);
    if (!hangs && !this.openLeases) this.#report(judgeRest(this));
  }

  /** Call when everything has been reset and nothing is under way. */
  checkEnd() {
    for (const { label, phase, hanging, thrown, disposeError, cleanups } of this.instances) {
      if (phase === "over" && cleanups.length) this.broken(2, `a cleanup of ${label} never ran`);
      if (phase !== "over" && !hanging) this.broken(2, `${label} was left ${phase}`);
      if (thrown?.planted && !this.#surfaced.has(thrown)) {
        this.broken(5, `the failure of the creation of ${label} was swallowed`);
      }
      if (disposeError && !this.#disposeFailures.has(disposeError)) {
        this.broken(5, `the failure of the disposer of ${label} was swallowed`);
      }
    }
    for (const instance of this.instances) {
      if (instance.hanging && !this.#excused(instance)) {
        this.broken(5, `${instance.label} hung, and no TIMEOUT was reported`);
      }
    }
    for (const { label, timeoutsOwed, timeoutsSeen } of this.subjects) {
      if (timeoutsSeen < timeoutsOwed) this.broken(5, `a TIMEOUT of ${label} was swallowed`);
    }
    const call = this.calls.find(isPending);
    if (call) this.broken(5, `${call.label} never settled`);
  }
}
