/** Carries out a scenario's actions on the library, and tells the judges what came of each. */
import { isPromise } from "node:util/types";
import { optionsFor, plantedError } from "./actors.js";
import { tearingDown } from "./rules.js";

const alwaysAsync = new Set([...tearingDown, "start", "refresh"]);
const asyncIfThreaded = new Set(["get", "use", "create", "acquire", "with"]);
const onRegistry = new Set(["shutdown", "start", "resetAll", "inspect"]);

/** Makes names unique, since a realm-wide singleton outlasts its scenario. */
let worlds = 0;

/** One shape for all definitions, which keeps the model fast. */
const blankDefinition = () => ({
  create: undefined,
  dispose: undefined,
  dependsOn: undefined,
  declared: undefined,
  ordered: undefined,
  creation: undefined,
  lifetime: undefined,
  threading: undefined,
  doubleCreate: undefined,
  doubleDestroy: undefined,
  deadReference: undefined,
  access: undefined,
  scope: undefined,
  replacement: undefined,
  attempt: undefined,
  teardownTimeoutMs: undefined,
  max: undefined,
  registry: 0,
});

function identify() {
  return this.record;
}

export class World {
  /** Switches the scripts off. */
  quiet = false;
  /** Each lets a hanging `create` or disposer go on. */
  latecomers = [];
  /** Each lets a paused `create`, disposer or user of a lease go on. */
  paused = [];
  leases = [];
  /** The `keyed()` function, if some singletons are its keys. */
  family;
  /** The oracle's record of each value that a `create` returned or an override put in. */
  records = new Map();
  #overrides = [];
  #controllers = [];
  #host;
  #picks;
  #resumed = 0;

  constructor({ library, host, oracle, monitor }, scenario) {
    this.library = library;
    this.oracle = oracle;
    this.monitor = monitor;
    this.#host = host;
    this.#picks = scenario.picks ?? [];
    const activity = host.activity;
    this.registries = [0, 1].map((index) => {
      const registry = library.createRegistry();
      if (scenario.listener !== "none") registry.observe(this.#listener(scenario));
      return { label: `registry${index}`, index, registry, signal: undefined };
    });
    worlds++;
    this.subjects = scenario.singletons.map((_, index) => {
      const label = "abcde"[index];
      return oracle.addSubject(label, `${label}-${process.pid}-${worlds}`);
    });
    for (const [index, subject] of this.subjects.entries()) {
      subject.key = scenario.singletons[index].key && subject.label;
    }
    for (const [index, subject] of this.subjects.entries()) {
      const source = scenario.singletons[index];
      if (subject.key) this.#defineKey(subject, source, scenario.family);
      else this.#define(subject, source);
    }
    if (scenario.watchesShutdown) this.#takeSignals();
    this.#checkIdle(activity, 0);
  }

  #subjectAt(index = 0) {
    return this.subjects[index % this.subjects.length];
  }

  #addDefinition(subject, source) {
    const declared = source.dependsOn?.map((index) => this.#subjectAt(index)) ?? [];
    const ordered = source.afterFamily ? this.subjects.filter(({ key }) => key) : [];
    const definition = Object.assign(blankDefinition(), source, { declared, ordered });
    if (definition.threading === "single") definition.threading = undefined;
    if (definition.replacement === "sequential") definition.replacement = undefined;
    subject.definitions.push(definition);
    return optionsFor(this, subject, definition);
  }

  /** A key has scripts of its own, and the policies of its family. */
  #defineKey(subject, { create, dispose }, policies) {
    subject.options = this.#addDefinition(subject, { ...policies, create, dispose });
    const optionsOf = (key) => this.subjects.find((each) => each.key === key).options;
    this.family ??= this.library.keyed({
      ...subject.options,
      name: `family-${worlds}`,
      max: policies?.max,
      describe: (key) => key,
      create: (context, key) => optionsOf(key).create(context),
      dispose: (value) => value.record.subject.options.dispose(value),
    });
    subject.handle = this.family(subject.key);
    subject.name = subject.handle.name;
  }

  #define(subject, source) {
    const handle = this.library.singleton(this.#addDefinition(subject, source));
    subject.handle ??= handle;
    subject.newestHandle = handle;
  }

  #takeSignals() {
    for (const target of this.registries) {
      target.signal = this.library.shutdownSignal(target.registry);
    }
  }

  /** Call when no promise callback is left to run. */
  checkSignals() {
    if (!this.registries[0].signal) return;
    this.#takeSignals();
    for (const { index, signal } of this.registries) this.oracle.signalIs(index, signal.aborted);
  }

  #checkIdle(activity, instances) {
    if (this.#host.activity !== activity || this.oracle.instances.length !== instances) {
      this.oracle.broken(6, "defining started a listener, a timer or an instance");
    }
  }

  #listener({ listener, reaction }) {
    let reactions = reaction ? 2 : 0;
    return (event) => {
      if (event.type === "failed") {
        this.oracle.surfaced(event.error);
        this.monitor?.surfaced(event.error);
        if (event.during === "teardown" && event.error.code === "TIMEOUT") {
          this.oracle.timedOut(this.oracle.subjectNamed(event.singleton), event.error);
        }
      }
      if (event.type !== listener || this.quiet || reactions-- <= 0) return;
      this.oracle.note("the listener hears", event.type, event.singleton);
      this.react(reaction, this.oracle.subjectNamed(event.singleton));
    };
  }

  /** Does an action from a listener, which the library may have called amid its work on `subject`. */
  react(action, subject) {
    this.oracle.hearing.push(subject);
    this.perform(action);
    this.oracle.hearing.pop();
  }

  /** Whether the contract has this action answer with a promise. */
  waits({ do: operation = "get", on }) {
    if (operation === "pause" || alwaysAsync.has(operation)) return true;
    return asyncIfThreaded.has(operation) && !!this.#subjectAt(on).definitions.at(-1).threading;
  }

  /** A function, so that every access policy can serve it. */
  valueFor(record) {
    const value = () => {};
    value.record = record;
    value.identify = identify;
    record.value = value;
    this.records.set(value, record);
    return value;
  }

  pause() {
    return new Promise((resolve) => this.paused.push(resolve));
  }

  /** Lets one of those that are paused go on: the scenario picks which. */
  resume() {
    const pick = this.#picks[this.#resumed++ % this.#picks.length] ?? 0;
    this.paused.splice(pick % this.paused.length, 1)[0]?.();
  }

  /**
   * Does one action, from the outside or as the instance `by`. Never throws or rejects: gives
   * `{ value }` or `{ error }`, or a promise of that.
   */
  perform(action, by) {
    const { do: operation = "get", on = 0 } = action;
    const subject = this.#subjectAt(on);
    if (onRegistry.has(operation)) {
      return this.callRegistry(action, this.registries[subject.definitions.at(-1).registry], by);
    }
    // Scripts keep the first handle, and steps take the newest.
    const handle = by ? subject.handle : (subject.newestHandle ?? this.family(subject.key));
    const options = this.#optionsOf(action);
    const argument = operation === "create" && !subject.key ? { id: action.id ?? 0 } : undefined;
    const call = (invoke, onValue) =>
      this.#track(this.#called(operation, subject, by, options, argument), this.waits(action), {
        invoke,
        onValue,
      });
    switch (operation) {
      case "get":
      case "create":
        return call(
          () => (argument ? handle.create(argument) : handle[operation]()),
          (made, value, late) => this.#receive(made, value, late),
        );
      case "refresh":
        return call(() => this.library.refresh(handle));
      case "invalidate":
        return this.#invalidate(subject, handle, action.age, by);
      case "spoil":
        return this.#spoil(subject.instances.at(-1 - (action.age ?? 0)), by);
      case "use":
        return call(handle.get, (made, value, late) => {
          this.#receive(made, value, late);
          return this.records.has(value) ? undefined : this.#callMethod(subject, value, by);
        });
      case "peek":
        return call(handle.peek, (made, value) => {
          if (this.records.has(value)) this.oracle.gave(made, this.records.get(value), false);
        });
      case "acquire":
        return call(
          () => handle.acquire(options),
          (made, lease, late) => {
            this.#receive(made, lease.value, late);
            this.#keep(lease, this.#hold(made, lease.value), by);
          },
        );
      case "keepAlive":
        return call(handle.keepAlive, (made, lease) => this.#keep(lease, this.#hold(made), by));
      case "with":
        return this.#with(action, subject, handle, by);
      case "destroy":
        return call(() => handle.destroy(options));
      case "override":
        return this.#override(subject, call);
      case "restore":
        return this.#restore(on);
      case "release":
        return this.#release(on, by);
      case "abort":
        this.oracle.note("a lease's signal aborts");
        return this.#controllers.pop()?.abort(plantedError("the caller gives up"));
      case "redefine":
        return this.#redefine(subject, action.changes);
      case "pause":
        return this.pause();
      default:
        throw new Error(`The model has no action "${operation}".`);
    }
  }

  callRegistry(action, target, by) {
    const { do: operation } = action;
    const { registry } = target;
    const options = this.#optionsOf(action);
    if (operation === "resetAll") {
      for (const { fakes } of this.subjects) for (const fake of fakes) fake.leaving = true;
    }
    const call = this.#called(operation, target, by, options);
    return this.#track(call, operation !== "inspect", {
      invoke: () =>
        operation === "resetAll" ? this.library.resetAll(registry) : registry[operation](options),
    });
  }

  /** With an `age`, it names the newest instance (0) or an earlier one. */
  #invalidate(subject, handle, age, by) {
    const instance = age === undefined ? undefined : subject.instances.at(-1 - age);
    if (age !== undefined && !instance?.value) return undefined;
    const call = this.#called("invalidate", subject, by);
    this.oracle.invalidating(call, instance);
    const args = instance ? [handle, instance.value] : [handle];
    return this.#track(call, false, { invoke: () => this.library.invalidate(...args) });
  }

  /** Calls the `invalidate` of an instance's context, as an event listener would. */
  #spoil(instance, by) {
    if (!instance) return undefined;
    const call = this.#called("spoil", instance.subject, by);
    this.oracle.spoil(instance, call);
    this.monitor?.spoiled(instance);
    const { invalidate } = instance.context;
    return this.#track(call, false, { invoke: () => invalidate(new Error("event")) });
  }

  #optionsOf({ timeoutMs, signal, deadlineMs, concurrent }) {
    // Without a listener, nobody could tell in time what a deadline has cut short.
    if (deadlineMs !== undefined && this.oracle.observed)
      return { timeoutMs, deadlineMs, concurrent };
    if (concurrent) return { timeoutMs, concurrent };
    if (!signal) return timeoutMs === undefined ? undefined : { timeoutMs };
    const controller = new AbortController();
    this.#controllers.push(controller);
    return { timeoutMs, signal: controller.signal };
  }

  /** The oracle's record of a call, with the monitor's as `seen`. */
  #called(operation, target, by, options, argument) {
    const call = this.oracle.called(operation, target, by, options, argument);
    call.seen = this.monitor?.called(operation, target.instances && target, by);
    return call;
  }

  /** `waits` says whether the answer has to be a promise; `undefined` allows either. */
  #track(call, waits, { invoke, onValue }) {
    const { oracle, monitor } = this;
    const succeed = (value, late) => {
      oracle.succeeded(call);
      monitor?.settled(call.seen);
      return onValue?.(call, value, late) ?? { value };
    };
    const fail = (error) => {
      oracle.failed(call, error);
      monitor?.settled(call.seen);
      monitor?.surfaced(error);
      return { error };
    };
    let result;
    try {
      result = invoke();
    } catch (error) {
      if (waits) oracle.broken(4, `${call.label} threw instead of rejecting: ${error}`);
      return fail(error);
    }
    // Not `instanceof`, which a forwarding proxy would count as a use.
    if (isPromise(result)) return result.then((value) => succeed(value, true), fail);
    if (waits) oracle.broken(4, `${call.label} gave no promise`);
    return succeed(result, false);
  }

  #receive(call, value, late) {
    this.oracle.used(call);
    this.monitor?.gave(call.seen, this.records.get(value));
    if (!this.records.has(value)) this.oracle.gaveStandIn(call);
    const { definitions } = call.subject;
    const mayStandIn = definitions.some(
      ({ access, threading }) => threading === "exclusive" || /forwarding|callable/.test(access),
    );
    if (this.records.has(value) || !mayStandIn || !value) {
      this.oracle.gave(call, this.records.get(value), late);
    }
  }

  /** Reaches the instance behind a forwarding proxy, or behind the view of an exclusive one. */
  #callMethod(subject, standIn, by) {
    return this.#track(this.#called("identify", subject, by), undefined, {
      invoke: () => standIn.identify(),
      onValue: (call, instance, late) => {
        this.oracle.used(call);
        this.oracle.gave(call, instance, late);
        this.monitor?.gave(call.seen, instance);
      },
    });
  }

  /** Tells the judges of a lease. Returns the function that ends it. */
  #hold(call, value) {
    const record = this.records.get(value);
    const end = this.oracle.leased(call, value, record);
    const endSeen = value && this.monitor?.leased(call.seen, record);
    return () => {
      end();
      endSeen?.();
    };
  }

  #keep(lease, end, by) {
    this.leases.push({
      by,
      release: () => {
        this.oracle.note("a lease is released");
        end();
        lease.release();
      },
    });
  }

  /** A script releases the leases of its own instance. A step takes any, released or not. */
  #release(index, by) {
    if (!by) this.leases.at(-1 - (index % this.leases.length))?.release();
    else for (const lease of this.leases.filter((each) => each.by === by)) lease.release();
  }

  #with(action, subject, handle, by) {
    const options = this.#optionsOf(action);
    const waits = this.waits(action);
    const call = this.#called("with", subject, by, options);
    const use = (value) => {
      this.#receive(call, value, waits);
      const end = this.#hold(call, value);
      return action.pauses ? this.pause().then(end) : end();
    };
    return this.#track(call, waits, { invoke: () => handle.with(use, options) });
  }

  #override(subject, call) {
    const label = `${subject.label}#fake${subject.fakes.length + 1}`;
    const fake = { label, subject, phase: "fake", inForceAt: Infinity, restoredAt: Infinity };
    fake.leaving = this.oracle.calls.some(
      (each) => each.do === "resetAll" && each.settledAt === Infinity,
    );
    subject.fakes.push(fake);
    return call(
      () => this.library.override(subject.handle, this.valueFor(fake)),
      ({ settledAt }, { restore }) => {
        fake.inForceAt = settledAt;
        this.#overrides.push({ fake, restore });
      },
    );
  }

  #restore(index) {
    const { fake, restore } = this.#overrides[index % this.#overrides.length] ?? {};
    if (!fake) return undefined;
    fake.leaving = true;
    return this.#track(this.#called("restore", fake.subject), true, {
      invoke: restore,
      onValue: ({ settledAt }) => {
        fake.restoredAt = Math.min(fake.restoredAt, settledAt);
      },
    });
  }

  #redefine(subject, changes) {
    const newest = subject.definitions.at(-1);
    if (!newest.scope || subject.key) return;
    const { activity } = this.#host;
    const instances = this.oracle.instances.length;
    this.oracle.note(subject.label, "is defined again");
    const { replacement, attempt } = newest;
    const source = { ...newest, ...changes, replacement, attempt };
    if (attempt?.length && (!source.threading || source.threading === "single")) {
      source.threading = newest.threading;
    }
    this.#define(subject, source);
    this.oracle.teardowns.redefined(subject);
    this.#checkIdle(activity, instances);
  }

  /** The realm holds a realm-wide singleton for good; this keeps it from holding the scenario. */
  forget() {
    const { singleton, scope, createRegistry } = this.library;
    for (const { name, definitions, key } of this.subjects) {
      if (!definitions[0].scope || key) continue;
      singleton({ name, scope: scope.global, registry: createRegistry(), create: Object });
    }
  }
}
