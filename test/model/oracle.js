/**
 * Judges a run by the six promises. It is told what users can see (their own `create` and disposer
 * starting and ending, their calls and the answers, events and stderr) and nothing of the core.
 */
import { judgeError } from "./errors.js";
import {
  callsInLine,
  dependsOn,
  failedInReplacement,
  firmLeases,
  isClosed,
  isLeaky,
  isPending,
  mayOutlive,
  never,
} from "./rules.js";

const teardownCalls = new Set(["destroy", "shutdown", "resetAll", "override", "restore"]);

export class Oracle {
  /** The first broken promise: `{ promise, message }`. */
  violation;
  /** What has happened, as lists of words. */
  log = [];
  subjects = [];
  instances = [];
  calls = [];
  /** Counts the times that the promise callbacks have all run. */
  turn = 0;
  #clock = 0;
  #observed;
  #SingletonError;
  /** The errors that have reached a caller, a listener or stderr. */
  #surfaced = new Set();
  #disposeFailures = new Set();

  /** `observed` says whether there is a listener, which hears of a `TIMEOUT` as it happens. */
  constructor(SingletonError, observed) {
    this.#SingletonError = SingletonError;
    this.#observed = observed;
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
      timeoutsOwed: 0,
      timeoutsSeen: 0,
    };
    this.subjects.push(subject);
    return subject;
  }

  subjectNamed(name) {
    return this.subjects.find((subject) => subject.name === name);
  }

  creationStarted(subject, definition) {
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
      /** The singletons that its creation has used, and the instances that it was given. */
      needs: new Set(),
      received: new Set(),
      timedOut: false,
    };
    for (const other of subject.instances) {
      if (other.phase === "over" || this.#excused(other)) continue;
      this.broken(1, `${label} was begun while ${other.label} was ${other.phase}`);
    }
    const mayFollowShutdown = isLeaky(instance) || definition.deadReference === "phoenix";
    if (!mayFollowShutdown && isClosed(this.calls, definition.registry)) {
      this.broken(2, `${label} was begun after shutdown, where nothing will dispose it`);
    }
    subject.instances.push(instance);
    this.instances.push(instance);
    return instance;
  }

  aborted(instance) {
    instance.aborted = true;
    this.note("the signal of", instance.label, "aborts");
    if (instance.given) this.broken(4, `the signal of ${instance.label} aborted in use`);
  }

  creationEnded(instance) {
    instance.phase = "live";
    instance.liveAt = this.note(instance.label, "is live");
  }

  creationFailed(instance, error) {
    instance.phase = "over";
    instance.overAt = this.note(instance.label, "failed to be created:", error);
    instance.thrown = error;
    // The library's own errors may merely echo that the creation was told to stop.
    if (error.planted) this.#surfaced.delete(error);
  }

  disposalStarted(instance, definition) {
    const { label, subject } = instance;
    if (instance.phase !== "live") {
      return this.broken(2, `${label} was disposed when it was ${instance.phase}`);
    }
    if (definition !== instance.definition) {
      this.broken(2, `${label} was given to the disposer of another definition`);
    }
    instance.phase = "disposing";
    instance.disposingAt = this.note(label, "is being disposed");
    instance.disposingInTurn = this.turn;
    if (instance.timedOut) return;
    const cuts = (creation) => failedInReplacement(this, creation, instance);
    for (const other of this.instances) {
      if (other.phase === "over" || other.subject === subject || other.timedOut) continue;
      if (!dependsOn(other, subject, cuts) || mayOutlive(this, other, instance)) continue;
      // Where either of the two may have timed out unheard, neither can be held to it.
      if (instance.mayHaveTimedOut === "creating" && other.mayHaveTimedOut) continue;
      if (this.#mayBeLate(instance) || this.#excused(other)) continue;
      this.broken(3, `${label} was disposed while its dependent ${other.label} was ${other.phase}`);
    }
    if (firmLeases(this.calls, subject).length) {
      if (this.#observed) this.broken(4, `${label} was disposed under a lease`);
      else if (!instance.mayHaveTimedOut) subject.timeoutsOwed++;
    }
    subject.leases.clear();
  }

  disposalEnded(instance, error) {
    instance.phase = "over";
    instance.disposeError = error;
    instance.overAt = this.note(instance.label, "has been disposed", error);
  }

  /** Whether a `TIMEOUT` lets the library go on without it. With no listener, one is then owed. */
  #excused(instance) {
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
    if (this.#observed) return;
    for (const { leases } of this.subjects) {
      for (const lease of leases) lease.mayHaveTimedOut = true;
    }
    for (const instance of this.instances) {
      if (instance.phase === "creating" || instance.phase === "disposing") {
        instance.mayHaveTimedOut ??= instance.phase;
      }
    }
  }

  /** `by` is the instance whose `create` or disposer makes the call. */
  called(operation, target, by, options) {
    const creator = by?.phase === "creating" ? by : undefined;
    const label = `${target.label}.${operation}()`;
    const call = {
      do: operation,
      label,
      subject: target.instances && target,
      registry: target.index,
      creator,
      options,
      calledAt: this.note(by ? `${by.label} calls` : "call", label),
      settledAt: never,
      instancesBefore: this.instances.length,
    };
    for (const asked of operation === "start" ? this.subjects : [target]) {
      creator?.subject.asked.add(asked);
    }
    this.calls.push(call);
    return call;
  }

  succeeded(call) {
    call.settledAt = this.note(call.label, "succeeded");
    this.#checkTeardown(call, false);
  }

  failed(call, error) {
    call.settledAt = this.note(call.label, "failed:", error);
    this.surfaced(error);
    const complaint = judgeError(this, this.#SingletonError, call, error);
    if (complaint) this.broken(4, `${call.label} failed with ${complaint}`);
    if (error instanceof AggregateError) this.#checkTeardown(call, true);
  }

  /** A use has succeeded, so a creation that made it now depends on the singleton. */
  used({ creator, subject }) {
    creator?.needs.add(subject);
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
    if (instance.timedOut || instance.aborted) this.broken(4, `${gift}, which had been given up`);
    instance.given = true;
    const overtaken =
      byPromise && instance.disposingAt > call.calledAt && instance.disposingInTurn === this.turn;
    if (instance.phase !== "live" && !overtaken) {
      this.broken(4, `${gift}, which was ${instance.phase}`);
    }
  }

  /** Returns the function that ends the lease. `value` is absent for a keepAlive(). */
  leased({ subject, timedOutOn }, value, instance) {
    const lease = { takenAt: this.#clock, isHold: !value };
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
    return () => {
      subject.leases.delete(lease);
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
    if (subject) subject.timeoutsSeen++;
  }

  /** A listener has heard that a teardown gave up waiting for this singleton. */
  timedOut(subject, { message }) {
    this.note(subject.label, "timed out");
    const instance = subject.instances.at(-1);
    const inLine = callsInLine(this.calls, subject);
    if (!message.includes("lease")) {
      const isBusy = instance?.phase === "creating" || instance?.phase === "disposing";
      if (isBusy) instance.timedOut = true;
      else this.broken(5, `${subject.label} timed out with nothing to wait for`);
    } else if (!subject.leases.size && !subject.mayBeLeased && !inLine.length) {
      this.broken(5, `${subject.label} timed out with no lease to wait for`);
    } else {
      subject.leasesTimedOutInTurn = this.turn;
      for (const call of inLine) call.timedOutOn = instance;
      subject.leases.clear();
    }
  }

  /** The teardown that has been under way longest. */
  get teardown() {
    return this.calls.find((call) => isPending(call) && teardownCalls.has(call.do));
  }

  /** Call when nothing is paused and no timer is left. Only a hanging `create` may hold up a use. */
  checkSettled() {
    const hangs = this.instances.some(({ hanging, timedOut }) => hanging && !timedOut);
    const call = hangs ? this.teardown : this.calls.find(isPending);
    if (call) this.broken(5, `${call.label} never settled`);
  }

  /** Call when everything has been reset and nothing is under way. */
  checkEnd() {
    for (const { label, phase, hanging, thrown, disposeError } of this.instances) {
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
