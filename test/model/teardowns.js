/**
 * Follows the reasons that an instance has to go, and whether its turn has come. A user cannot see
 * either, so both are upper bounds: what may be so by the contract, from the earliest moment.
 *
 * cause { kind, at, turn, time, limit, call?, subject?, registry?, root? }
 */
import {
  alwaysDeclared,
  callsInLine,
  dependsOn,
  firmLeases,
  forwards,
  goesUnfollowed,
  has,
  hasMoved,
  hasSuccessor,
  isFailedTry,
  isLeaky,
  isPending,
  isSuperseded,
  isWorking,
  leasing,
  longevityOf,
  mayBeLeftBehind,
  mayBePausing,
  never,
  overlaps,
  recreates,
  tries,
  using,
} from "./rules.js";

const defaultTimeoutMs = 5000;

/** Whether the instance may have an edge to the singleton: every try of a creation can add one. */
function mayUse(instance, subject) {
  const { asked } = instance.subject.definitions[0].attempt ? instance.subject : instance;
  return (
    asked.has(subject) ||
    instance.definition.declared.includes(subject) ||
    instance.definition.ordered.includes(subject)
  );
}

/** Whether the singleton may lead to `subject` while no user can see an instance of it. */
const mayLeadTo = (between, subject) =>
  between.definitions.some(
    ({ declared, ordered }) => declared.includes(subject) || ordered.includes(subject),
  ) ||
  (!!between.definitions[0].attempt && between.asked.has(subject));

export class Teardowns {
  /** The causes that stand. */
  causes = [];
  #oracle;

  constructor(oracle) {
    this.#oracle = oracle;
  }

  add(kind, details) {
    const limit = details.call?.options?.timeoutMs ?? defaultTimeoutMs;
    const cause = {
      kind,
      at: this.#oracle.log.length,
      turn: this.#oracle.turn,
      time: this.#oracle.now,
      limit,
      stands: true,
      /** The singletons that it may have marked while they were held or used, with no instance. */
      unborn: new Set(),
      ...details,
    };
    this.causes.push(cause);
    return cause;
  }

  /** The instance makes way for another, and takes only those that were handed it. */
  renew(root) {
    root.renewal ??= this.add("renewal", { root });
  }

  called(call) {
    const { subject, registry } = call;
    // A resetAll() also takes what one of its calls is waiting for, wherever that was made.
    const awaited = this.#oracle.pending
      .filter((each) => !each.isServed)
      .map((each) => each.subject);
    if (call.do === "resetAll") this.add("resetAll", { call, registry, awaited });
    else if (call.do === "shutdown") this.add("shutdown", { call, registry });
    else if (call.do === "destroy") this.add("destroy", { call, subject });
    else if (call.do === "override" || call.do === "restore") this.add("swap", { call, subject });
    else if (!subject || overlaps(subject)) return;
    else if (call.do === "refresh") this.add("renewal", { call, subject });
    else if (recreates(call, subject)) {
      const alone = subject.definitions.every(forwards);
      this.add("recreate", { call, subject, alone, limit: defaultTimeoutMs });
    }
  }

  /** A `create()` that is still in line follows the policies of the newest definition. */
  redefined(subject) {
    for (const call of this.#oracle.pending) {
      const isKnown = this.causes.some((cause) => cause.call === call && !cause.root);
      if (call.subject === subject && call.do === "create" && !isKnown) this.called(call);
    }
    this.review();
  }

  /** The standing causes that may take the instance. */
  of(instance) {
    return instance.causes.filter(({ stands }) => stands);
  }

  /** Call after anything has happened. */
  review() {
    const { present, pending, subjects, turn } = this.#oracle;
    for (const instance of present) {
      const stays = overlaps(instance.subject) && instance.liveInTurn < turn && !instance.spoiled;
      if (overlaps(instance.subject) && !instance.renewal && hasSuccessor(instance))
        this.renew(instance);
      if ((!stays && isSuperseded(instance)) || goesUnfollowed(instance)) this.#supersede(instance);
    }
    for (const subject of subjects) {
      const last = subject.instances.at(-1);
      // The creation is not over for the library, and a use of a new version replaces it.
      const goesOn = last && isOver(last) && (last.overInTurn >= turn || mayBePausing(subject));
      if (goesOn && isFailedTry(last) && isSuperseded(last)) this.#supersede(last);
    }
    for (const cause of this.causes) {
      cause.sawLease ||=
        this.#oracle.openLeases > 0 ||
        // A lease may be on its way, or in line for a lock.
        pending.some((call) => leasing.has(call.do) && call.turn === turn) ||
        subjects.some((each) => callsInLine(pending, each).length);
      if (cause.kind === "renewal") this.#markHolders(cause);
      else this.#markUsers(cause);
      for (const instance of this.#candidates()) {
        if (!instance.causes.includes(cause) || instance.turns.includes(cause)) continue;
        const obstacle = this.#obstacle(instance, cause);
        if (obstacle) instance.obstacle = obstacle;
        else instance.turns.push(cause);
      }
    }
  }

  /** A cause ends with its call, unless that could not wait for the teardown that it began. */
  endTurn() {
    if (!this.causes.length) return;
    const { present, openLeases, subjects } = this.#oracle;
    const busy = openLeases || present.some(isWorking) || subjects.some(mayBePausing);
    for (const cause of this.causes) {
      const { call, root, kind } = cause;
      if (call && isPending(call)) continue;
      const goesOn = kind === "recreate" || kind === "renewal" || !call;
      const settledAt = call?.settledAt ?? never;
      if (!call && root.phase !== "over") continue;
      const unfinished =
        root || call.error || call.subject?.fakes.length || !call.subject?.definitions.every(waits);
      // Otherwise only a dependent can be left, which was marked before it was born.
      const takes = ({ causes, begunAt, subject }) =>
        causes.includes(cause) &&
        (unfinished
          ? begunAt < settledAt || subject !== cause.subject
          : begunAt < settledAt && kind === "recreate" && subject !== cause.subject);
      cause.stands = !!(goesOn && busy && present.some(takes));
    }
    this.causes = this.causes.filter(({ stands }) => stands);
  }

  #supersede(instance) {
    const { subject } = instance;
    // The rebuilding of an eager singleton is a use too.
    const isRebuilt =
      has(subject, "creation", "eager") &&
      instance.phase !== "over" &&
      subject.instances.some((each) => each.renewal && each.overInTurn === this.#oracle.turn);
    if (isRebuilt) instance.rebuild ??= this.add("recreate", { subject, root: instance });
    for (const call of this.#oracle.pending) {
      if (call.do !== "start" && !(call.subject === subject && using.has(call.do))) continue;
      if (this.causes.some((cause) => cause.call === call && cause.root === instance)) continue;
      this.add("recreate", { call, subject, root: instance, limit: defaultTimeoutMs });
    }
  }

  #isRoot(instance, { kind, root, subject, registry, awaited }) {
    if (root) return instance === root;
    if (subject) return instance.subject === subject && kind !== "swap";
    // A resetAll() also takes what it finds overridden, wherever that was made.
    const isInUse =
      kind === "resetAll" &&
      (instance.subject.fakes.length > 0 || awaited.includes(instance.subject));
    return (isInUse ? instance.subject.definitions : [instance.definition]).some(isIn(registry));
  }

  /** An instance that has just ended for us may not have ended for the library. */
  #candidates() {
    const { instances, turn } = this.#oracle;
    return instances.filter(({ overInTurn }) => overInTurn >= turn);
  }

  #markHolders(cause) {
    const candidates = this.#candidates();
    // A mark is on the whole creation: it may come between two tries, and stays for the second.
    const pausing = this.#oracle.subjects.filter(
      (each) => tries(each, "retry") && mayBePausing(each),
    );
    const holders = [...candidates, ...pausing.flatMap(({ instances }) => instances.slice(-1))];
    const repeatsMarked = (each) => {
      const { instances } = each.subject;
      const last = instances[instances.indexOf(each) - 1];
      return tries(each.subject, "retry") && last?.causes.includes(cause) && isFailedTry(last);
    };
    const marked = new Set(
      candidates.filter(
        (each) => this.#isRoot(each, cause) || each.causes.includes(cause) || repeatsMarked(each),
      ),
    );
    for (const instance of marked) {
      if (!instance.causes.includes(cause)) instance.causes.push(cause);
      for (const each of holders) if (each.mayHold.has(instance)) marked.add(each);
      // The library may have answered a call that we have yet to hear of.
      for (const { asker, subject } of this.#oracle.pending) {
        if (asker && subject === instance.subject && instance.liveAt < never) marked.add(asker);
      }
    }
  }

  #markUsers(cause) {
    const { subjects } = this.#oracle;
    const { kind, registry } = cause;
    const candidates = this.#candidates();
    const reached = new Set([...cause.unborn, ...(kind === "swap" ? [cause.subject] : [])]);
    const mark = (instance) => {
      reached.add(instance.subject);
      if (kind === "shutdown" && isLeaky(instance)) return;
      if (!instance.causes.includes(cause)) instance.causes.push(cause);
    };
    for (const instance of candidates) {
      const { subject, causes } = instance;
      // Marks are never taken back, also those from before its `create` began.
      const wasMarked = causes.includes(cause) || subject.pauseCauses.has(cause);
      if (this.#isRoot(instance, cause) || wasMarked || cause.unborn.has(subject)) mark(instance);
    }
    for (const subject of subjects) {
      const isOwn = subject === cause.subject || subject.definitions.some(isIn(registry));
      const unseen = mayBePausing(subject) || (!cause.subject && subject.everHeld);
      // A key's creation has begun when it has another key evicted.
      const evicts = subject.key && subject.callers && subject.definitions[0].max;
      if (isOwn && (mayBePausing(subject) || evicts)) subject.pauseCauses.add(cause);
      if (isOwn && !cause.subject && subject.everHeld && subject.instances.every(isGone))
        cause.unborn.add(subject);
      if (isOwn && (unseen || evicts || (kind === "resetAll" && subject.fakes.length)))
        reached.add(subject);
    }
    if (cause.alone || kind === "idle") return;
    // A family in dependsOn orders shutdown only.
    const counts = (user, subject) =>
      !cause.subject || user.asked.has(subject) || !isOnlyOrdered(user.subject ?? user, subject);
    for (const subject of reached) {
      for (const each of candidates) if (mayUse(each, subject) && counts(each, subject)) mark(each);
      // The mark on a family stays for as long as something names that in its dependsOn.
      if (
        !cause.subject &&
        candidates.some(({ definition }) => definition.ordered.includes(subject))
      )
        cause.unborn.add(subject);
      for (const each of subjects) {
        if (!mayLeadTo(each, subject) || !counts(each, subject)) continue;
        reached.add(each);
        if (mayBePausing(each)) each.pauseCauses.add(cause);
        if (this.#mayBeWanted(each) && each.instances.every(isGone)) cause.unborn.add(each);
      }
    }
  }

  /** Whether something holds or uses the singleton, perhaps through others that have no instance. */
  #mayBeWanted(subject) {
    const wanted = new Set([subject]);
    for (const each of wanted) {
      if (each.everHeld || this.#candidates().some((user) => mayUse(user, each))) return true;
      for (const user of this.#oracle.subjects) if (mayLeadTo(user, each)) wanted.add(user);
    }
    return false;
  }

  /** What surely comes before the instance in this teardown, in words. */
  #obstacle(instance, cause) {
    const { kind } = cause;
    if (cause.subject && this.#isRoot(instance, cause)) return undefined;
    // An overlapping dependent drains at once with what it was handed.
    if (cause.root === instance || (kind === "renewal" && overlaps(instance.subject)))
      return undefined;
    const { present, pending } = this.#oracle;
    for (const other of present) {
      if (other.subject === instance.subject || mayBeLeftBehind(other)) continue;
      if (!other.causes.includes(cause)) continue;
      // One that is abandoned keeps what it waits for until half of its limit has passed.
      if (other.aborted && other.abortedInTick < this.#oracle.ticks) continue;
      const isAwaited = (call) =>
        call === instance.trigger &&
        call.creator === other &&
        !call.options &&
        using.has(call.do) &&
        call.do !== "refresh" &&
        // The caller's edge leads to the instance that it is to replace, in the other registry.
        !(hasMoved(instance.subject) && overlaps(instance.subject));
      const needed =
        kind === "shutdown" || kind === "destroy"
          ? (dependsOn(other, instance.subject) && this.#isCurrent(instance)) ||
            (kind === "shutdown" && instance.phase === "creating" && pending.some(isAwaited))
          : other.phase !== "creating" && other.handed.has(instance);
      if (needed || (kind === "shutdown" && this.#isOrdered(other, instance))) {
        return `its dependent ${other.label} was ${other.phase}`;
      }
    }
    if (kind !== "shutdown" || !this.#isCurrent(instance)) return undefined;
    return this.#heldBy(instance, cause) ?? this.#precededBy(instance, cause);
  }

  #isOrdered(other, instance) {
    return other.definition.ordered.includes(instance.subject) && this.#isCurrent(instance);
  }

  /** Whether it is what the dependents of its singleton are using, or going to. */
  #isCurrent(instance) {
    if (instance.spoiled || mayBeLeftBehind(instance)) return false;
    const { subject } = instance;
    return (
      !overlaps(subject) ||
      !subject.instances.some((each) => each !== instance && each.overAt > instance.begunAt)
    );
  }

  /** A keepAlive() keeps a creation, and what a singleton with no instance declares. */
  #heldBy(instance, { registry }) {
    const { calls, subjects } = this.#oracle;
    for (const subject of subjects) {
      if (!firmLeases(calls, subject).some(({ isHold }) => isHold)) continue;
      if (!subject.definitions.every(isMortalIn(registry))) continue;
      const holds =
        subject === instance.subject
          ? instance.phase === "creating"
          : !subject.instances.length && alwaysDeclared(subject).includes(instance.subject);
      if (holds) return `a keepAlive() of ${subject.label} was out`;
    }
    return undefined;
  }

  /** Among those with no dependent, the lowest longevity goes first; then one that uses a creation in flight; then the newest. */
  #precededBy(instance, cause) {
    const { present, pending } = this.#oracle;
    const together = pending.some((call) => call.options?.concurrent);
    for (const other of present) {
      if (other.subject === instance.subject || mayBeLeftBehind(other) || other.spoiled) continue;
      if (!other.subject.definitions.every(isMortalIn(cause.registry))) continue;
      const lead = longevityOf(instance) - longevityOf(other);
      const isNewer =
        instance.phase === "live" &&
        other.phase === "live" &&
        !other.aborted &&
        other.liveInTurn > instance.liveInTurn;
      if (lead === 0 && isNewer && this.#mayUseCreation(instance, cause)) continue;
      if (lead < 0 || (lead === 0 && (together || !isNewer)) || this.mayBeNeeded(other)) continue;
      return `${other.label} was ${other.phase}, which ${lead ? "has a lower longevity" : "is newer"}`;
    }
    return undefined;
  }

  /** Whether it may use, directly or not, a creation that was in flight during the teardown. */
  #mayUseCreation(instance, { call }) {
    const { subjects } = this.#oracle;
    const reached = new Set(subjects.filter((each) => mayUse(instance, each)));
    // Disposing the result of a try that failed is still part of the creation.
    const wasInFlight = ({ spoiled, liveInTurn, overInTurn }) =>
      Math.min(spoiled ? never : liveInTurn, overInTurn) >= call.turn;
    for (const subject of reached) {
      if (subject.instances.some(wasInFlight) || tries(subject, "retry") || subject.key)
        return true;
      for (const each of subjects)
        if (subject.asked.has(each) || mayLeadTo(subject, each)) reached.add(each);
    }
    return overlaps(instance.subject) && !!instance.subject.instances.some(wasInFlight);
  }

  /** Whether anything may depend on the instance. */
  mayBeNeeded(instance) {
    const { subject } = instance;
    const uses = (each) => each !== instance && (each.subject === subject || mayUse(each, subject));
    return (
      this.#candidates().some(uses) ||
      this.#oracle.subjects.some((each) => mayLeadTo(each, subject) && this.#mayBeUsed(each))
    );
  }

  #mayBeUsed(subject) {
    const { subjects, instances } = this.#oracle;
    return (
      subject.everHeld ||
      tries(subject, "retry") ||
      instances.some((each) => mayUse(each, subject)) ||
      subjects.some((each) => mayLeadTo(each, subject))
    );
  }
}

const isOver = ({ phase }) => phase === "over";
/** Whether the singleton's users and holds are by now those of its next instance. */
const isGone = (instance) => isOver(instance) || instance.phase === "disposing" || instance.aborted;
const waits = ({ threading }) => threading;
const isIn = (registry) => (definition) => definition.registry === registry;
const isMortalIn = (registry) => (definition) =>
  definition.registry === registry && definition.lifetime !== "leaky";
const isOnlyOrdered = ({ definitions, asked }, subject) =>
  !asked.has(subject) && !definitions.some(({ declared }) => declared.includes(subject));
