/** Takes the oracle's place where the monitor judges alone: it keeps what playing needs, and a log. */
import { tearingDown } from "./rules.js";

const ignore = () => {};

/** Without the oracle nobody knows why an instance went, so each may have been renewed. */
const causes = [{ kind: "renewal" }];

export class Ledger {
  violation;
  log = [];
  subjects = [];
  instances = [];
  calls = [];
  hearing = [];
  teardowns = { redefined: ignore };

  constructor(observed) {
    this.observed = observed;
  }

  note(...words) {
    return this.log.push(words);
  }

  broken(promise, message) {
    if (this.violation) return;
    this.violation = { promise, message };
    this.note(`!! promise ${promise}: ${message}`);
  }

  addSubject(label, name) {
    const subject = { label, name, definitions: [], instances: [], fakes: [], key: undefined };
    this.subjects.push(subject);
    return subject;
  }

  creationStarted(subject) {
    const label = `${subject.label}#${subject.instances.length + 1}`;
    const instance = { label, subject, causes };
    this.note(label, "is being created");
    subject.instances.push(instance);
    this.instances.push(instance);
    return instance;
  }

  creationEnded({ label }) {
    this.note(label, "is live");
  }

  creationFailed({ label }, error) {
    this.note(label, "failed to be created:", error);
  }

  aborted({ label }) {
    this.note("the signal of", label, "aborts");
  }

  disposalStarted({ label }) {
    this.note(label, "is being disposed");
  }

  disposalEnded({ label }, error) {
    this.note(label, "has been disposed", error);
  }

  timePasses() {
    this.note("time passes");
  }

  timedOut(_, error) {
    this.note(error);
  }

  called(operation, target, by) {
    const call = {
      do: operation,
      label: `${target.label}.${operation}()`,
      subject: target.instances && target,
      settledAt: Infinity,
      instancesBefore: this.instances.length,
    };
    this.note(by?.label ?? "a step", "calls", call.label);
    this.calls.push(call);
    return call;
  }

  succeeded(call) {
    call.settledAt = this.note(call.label, "succeeded");
  }

  failed(call, error) {
    call.settledAt = this.note(call.label, "failed:", error);
  }

  gave(call, instance) {
    this.note(call.label, "gave", instance?.label);
  }

  leased() {
    return ignore;
  }

  deferred() {
    return ignore;
  }

  get teardown() {
    return this.calls.find((call) => call.settledAt === Infinity && tearingDown.has(call.do));
  }

  /** A sequence cannot be played to its end past a teardown that never settles. */
  checkSettled() {
    if (this.teardown) this.broken(5, `${this.teardown.label} never settled`);
  }
}

const forTheOracleAlone = `checkEnd clockMoved closed endTurn gaveStandIn invalidating signalIs spoil
  subjectNamed surfaced timerSet used`;
for (const method of forTheOracleAlone.split(/\s+/)) Ledger.prototype[method] = ignore;
