/**
 * Judges safety alone, in a way that can be read in one sitting. It keeps its own records of what a
 * user sees, and shares no rule with the oracle. Each exception is a row of docs/reliability.md.
 */
const never = Infinity;

export class Monitor {
  #clock = 0;
  #lastTimerAt = 0;
  #lives = new Map();
  #calls = [];
  #leases = new Set();
  #timeouts = [];
  /** When each error last reached someone. */
  #heardAt = new Map();
  /** Offences that stand unless a `TIMEOUT` is still to be reported. */
  #doubts = [];

  /** `listens` says whether there is a listener, which hears of a `TIMEOUT` as it happens. */
  constructor(host, listens, report) {
    this.host = host;
    this.listens = listens;
    this.report = report;
  }

  fail(promise, message) {
    this.report(promise, `monitor: ${message}`);
  }

  creationStarted(id, subject, definition, { expireIn = never, refreshIn = never }) {
    const life = {
      label: id.label,
      subject,
      definition,
      phase: "creating",
      begunAt: ++this.#clock,
      endedAt: never,
      dueTime: this.host.now + Math.min(expireIn, refreshIn),
      /** The instances that its `create` was handed, and the singletons that it used. */
      handed: new Set(),
      needs: new Set(),
      pinned: false,
      cleanups: 0,
      abandoned: false,
      tryTimedOut: false,
      spoiled: false,
      stillborn: false,
      error: undefined,
    };
    for (const other of definition.replacement ? [] : this.#present()) {
      if (other.subject !== subject) continue;
      this.#unlessLeftBehind(other, 1, `${life.label} was begun while ${other.label} was there`);
    }
    this.#lives.set(id, life);
  }

  /** Its `create` or its disposer has returned or thrown. */
  ended(id, phase, error) {
    const life = this.#lives.get(id);
    // The library's own errors may merely echo that the creation was told to stop.
    if (life.phase === "disposing" || error?.planted) life.error = error;
    life.retries = life.phase === "creating" && life.definition.attempt?.includes("retry");
    if (phase === "live") life.stillborn = life.spoiled || life.dueTime <= this.host.now;
    life.phase = phase;
    if (phase === "over") life.endedAt = ++this.#clock;
  }

  aborted(id, reason) {
    const life = this.#lives.get(id);
    life.abandoned = true;
    life.tryTimedOut = reason?.code === "TIMEOUT" && !!life.definition.attempt?.includes("timeout");
  }

  spoiled(id) {
    this.#lives.get(id).spoiled = true;
  }

  /** `change` is 1 for a cleanup that is deferred, and -1 for one that runs. */
  cleanup(id, change) {
    this.#lives.get(id).cleanups += change;
  }

  /** Returns the record of the call, for `settled`, `gave` and `leased`. */
  called(operation, subject, by) {
    const caller = this.#lives.get(by);
    const creator = caller?.phase === "creating" ? caller : undefined;
    const call = { operation, subject, caller, creator, at: ++this.#clock, settledAt: never };
    this.#calls.push(call);
    return call;
  }

  settled(call) {
    call.settledAt = ++this.#clock;
  }

  /** `id` is absent if the call gave a proxy or a view. */
  gave(call, id) {
    const life = this.#lives.get(id);
    if (life?.disposedAt < call.at) this.fail(4, `${life.label} was given out after its disposal`);
    if (life && !call.caller && /get|use|create/.test(call.operation)) life.pinned = true;
    if (call.creator?.phase !== "creating") return;
    call.creator.needs.add(call.subject);
    if (life && /get|use|create/.test(call.operation)) call.creator.handed.add(life);
  }

  /** Returns the function that ends the lease. */
  leased({ subject, at: askedAt }, id) {
    const live = this.#present().filter((it) => it.subject === subject && it.phase === "live");
    // A proxy or a view hides whether it leads to a fake, or to which of several instances. It may
    // be one that has gone since the call, when its leases timed out.
    const timedOut = ({ begunAt }) =>
      this.#timeouts.some(
        ({ error, at }) =>
          at > begunAt && error.singleton === subject.name && /leases/.test(error.message),
      );
    const mayBeVoid = [...this.#lives.values()].some(
      (it) => it.subject === subject && it.disposedAt > askedAt && timedOut(it),
    );
    const hidden = subject.fakes.length || live.length > 1 || mayBeVoid ? undefined : live[0];
    const lease = { on: id ? this.#lives.get(id) : hidden };
    if (lease.on) this.#leases.add(lease);
    if (lease.on && lease.on.phase !== "live") this.#breaks(lease);
    return () => this.#leases.delete(lease);
  }

  disposalStarted(id) {
    const life = this.#lives.get(id);
    if (life.phase !== "live") return this.fail(2, `${life.label} was disposed twice`);
    life.phase = "disposing";
    life.disposedAt = ++this.#clock;
    for (const lease of this.#leases) if (lease.on === life) this.#breaks(lease);
    for (const user of this.#present()) {
      if (user.subject === life.subject || !this.#mustOutlive(life, user)) continue;
      const message = `${life.label} was disposed before its dependent ${user.label}`;
      this.#unlessLeftBehind(user, 3, message, life);
    }
  }

  #mustOutlive(life, user) {
    const { subject, definition } = life;
    const declaringCounts = life.pinned || !definition.lifetime?.includes("uncounted");
    const declares = declaringCounts && user.definition.declared.includes(subject);
    if (!(declares || user.needs.has(subject)) || life.abandoned) return false;
    if (user.definition.lifetime === "leaky" && this.#during(life, /shutdown/).length) return false;
    const recreates = this.#during(life, /create/).some((call) => call.subject === subject);
    if (recreates && /forwarding|callable/.test(definition.access)) return false;
    if (this.#mayBeReplaced(life)) {
      const renews = (call) =>
        call.caller === user && /invalidate|spoil|refresh/.test(call.operation);
      return user.handed.has(life) && !this.#calls.some(renews);
    }
    // A creation that asks for a recreate or a new version never gets the old instance. Disposing
    // a result that was invalid from birth is still part of the creation.
    const replaces = ({ creator, caller, operation, subject: asked, settledAt }) =>
      (creator || caller?.stillborn) &&
      settledAt > user.begunAt &&
      (operation === "start" ||
        (operation === "create" && asked.definitions.some(isRecreated)) ||
        asked?.definitions.length > 1);
    return user.handed.has(life) || !this.#calls.some(replaces);
  }

  /** Whether it, or one that it was built on, is invalid, expired, refreshed or overlapped. */
  #mayBeReplaced(first) {
    const reached = new Set([first]);
    for (const life of reached) {
      const { subject, definition } = life;
      const renewals = definition.replacement ? /invalidate|refresh|create/ : /invalidate|refresh/;
      if (definition.replacement && definition !== subject.definitions.at(-1)) return true;
      if (life.spoiled || life.dueTime <= this.host.now) return true;
      if (this.#during(life, renewals).some((call) => call.subject === subject)) return true;
      // A lease during the destroy() of an overlapping instance sets it aside, even if it then fails.
      const own = (operations) =>
        this.#during(life, operations).filter((it) => it.subject === subject);
      const passes = (lease) => own(/destroy/).some(({ at }) => at < lease.settledAt);
      if (definition.replacement && own(/acquire|with/).some(passes)) return true;
      for (const other of this.#lives.values()) {
        if (other === life || other.endedAt < life.begunAt) continue;
        if (other.subject === subject && definition.replacement) return true;
        const asks = (call) => call.caller === life && call.subject === other.subject;
        if (this.#calls.some(asks)) reached.add(other);
      }
    }
    return false;
  }

  #present() {
    return [...this.#lives.values()].filter(({ phase }) => phase !== "over");
  }

  #during(life, operations) {
    return this.#calls.filter((it) => it.settledAt > life.begunAt && operations.test(it.operation));
  }

  /** The limit is that of the instance, so it also ends a lease that is taken as the time runs out. */
  #breaks({ on }) {
    this.#unlessTimedOut(4, `${on.label} was disposed under a lease`, [[on, /leases/, on.begunAt]]);
  }

  /** The library may go on without code that has outlasted its limit, and without its `late` result. */
  #unlessLeftBehind(life, promise, message, late) {
    if (life.tryTimedOut) return;
    const waits = [[life, /creation|disposer/, life.begunAt]];
    if (late) waits.push([late, /creation/, late.begunAt]);
    this.#unlessTimedOut(promise, message, waits);
  }

  /** Each of `waits` is an instance, what a teardown may have waited for, and since when. */
  #unlessTimedOut(promise, message, waits) {
    const possible = waits.filter(([, , since]) => this.listens || this.#lastTimerAt > since);
    const isReported = ([{ subject }, wait, since]) =>
      this.#timeouts.some(
        ({ error, at }) =>
          at > since && error.singleton === subject.name && wait.test(error.message),
      );
    const judge = () => possible.some(isReported) || this.fail(promise, message);
    if (this.listens || !possible.length) judge();
    else this.#doubts.push(judge);
  }

  timerFires() {
    this.#lastTimerAt = ++this.#clock;
  }

  /** An error has reached a caller, a listener or stderr. */
  surfaced(error) {
    this.#heardAt.set(error, ++this.#clock);
    if (error instanceof AggregateError) for (const each of error.errors) this.surfaced(each);
    if (error?.code === "DISPOSE_FAILED") this.#heardAt.set(error.cause, ++this.#clock);
    if (error?.code === "TIMEOUT") this.#timeouts.push({ error, at: ++this.#clock });
  }

  /** Call when everything has been reset and nothing is under way. */
  checkEnd() {
    for (const judge of this.#doubts) judge();
    for (const { label, phase, cleanups, error, retries, endedAt } of this.#lives.values()) {
      if (phase === "live") this.fail(2, `${label} was never disposed`);
      if (phase === "over" && cleanups) this.fail(2, `a cleanup of ${label} did not run once`);
      // Of a try that may be repeated, only listeners are sure to hear.
      if (!error || this.#heardAt.get(error) > endedAt || (retries && !this.listens)) continue;
      this.fail(5, `the failure of ${label} was swallowed`);
    }
  }
}

const isRecreated = ({ doubleCreate }) => doubleCreate === "recreate";
