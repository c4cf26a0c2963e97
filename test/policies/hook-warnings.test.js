import { beforeEach, expect, it, onTestFinished, vi } from "vitest";
import * as library from "../../src/index.js";
import { settle } from "../support/async.js";
import { uniqueName, world } from "../support/world.js";

const { access, creation, deadReference, doubleCreate, doubleDestroy, lifetime } = library;
const { refresh, replacement, scope, threading } = library;

let warnings;
beforeEach(() => {
  warnings = [];
  const spy = vi.spyOn(console, "warn").mockImplementation((text) => warnings.push(text));
  return () => spy.mockRestore();
});

const bases = {
  access: access.direct,
  attempt: { axis: "attempt", run: (next) => next() },
  creation: creation.lazy,
  deadReference: deadReference.fail,
  doubleCreate: doubleCreate.reuse,
  doubleDestroy: doubleDestroy.ignore,
  lifetime: lifetime.automatic,
  replacement: replacement.overlapping,
  scope: scope.global,
  threading: threading.single,
};

/** Takes a singleton with this hook through everything that asks one, twice. */
async function exercise(axis, hook, body) {
  const { define, reported } = world();
  const name = uniqueName();
  const options = { [axis]: { ...bases[axis], [hook]: body } };
  const db = define(name, options);
  if (hook === "standIn") db.get();
  const lease = () => db.with(() => {});
  const redefine = () => hook === "supersedes" && define(name, options).get();
  const steps = [lease, db.create, redefine, () => refresh(db), db.destroy, db.destroy, db.get];
  for (const step of [...steps, ...steps]) await (async () => step())().catch(() => {});
  await settle();
  return { name, reported };
}

it.each([
  ["access", "expose"],
  ["access", "standIn"],
  ["attempt", "beforeCreate"],
  ["attempt", "forDefinition"],
  ["attempt", "run"],
  ["creation", "beforeCreate"],
  ["deadReference", "onDeadReference"],
  ["doubleCreate", "onDoubleCreate"],
  ["doubleDestroy", "onDoubleDestroy"],
  ["lifetime", "onIdle"],
  ["replacement", "overlapsOn"],
  ["scope", "key"],
  ["scope", "supersedes"],
  ["threading", "wrap"],
])("warns once of an async %s.%s, and reports its rejection", async (axis, hook) => {
  const error = new Error("late");
  const { name, reported } = await exercise(axis, hook, () => Promise.reject(error));
  expect(warnings).toEqual([expect.stringMatching(`"${name}".* ${hook} gave a promise`)]);
  expect(reported).toContain(error);
});

it("reports the rejection of an async onCreate, which has nothing to decide", async () => {
  const error = new Error("late");
  const { reported } = await exercise("lifetime", "onCreate", () => Promise.reject(error));
  expect(reported).toContain(error);
  expect(warnings).toEqual([]);
});

it.each([
  ["doubleCreate", "onDoubleCreate", "replace", '"reuse" or "recreate"'],
  ["doubleDestroy", "onDoubleDestroy", undefined, '"ignore" or "recreate"'],
  ["lifetime", "onIdle", 5, "function or undefined"],
  ["replacement", "overlapsOn", "yes", "boolean"],
  ["scope", "supersedes", undefined, "boolean"],
  ["threading", "wrap", undefined, "object"],
])("warns once of a %s.%s that answers %j", async (axis, hook, answer, allowed) => {
  await exercise(axis, hook, () => answer);
  expect(warnings).toEqual([expect.stringMatching(`${hook} gave .*${allowed}`)]);
});

it("goes on as before a wrong answer", () => {
  const policy = { ...doubleCreate.reuse, onDoubleCreate: () => "replace" };
  const db = world().define("db", { doubleCreate: policy });
  expect(db.create()).toBe(db.create());
});

it.each([
  ["access", "standin", "standIn"],
  ["attempt", "beforeCreation", "beforeCreate"],
  ["attempt", "forDefiniton", "forDefinition"],
  ["creation", "onBeforeCreate", "beforeCreate"],
  ["lifetime", "onCreated", "onCreate"],
  ["lifetime", "onIdel", "onIdle"],
  ["replacement", "overlapOn", "overlapsOn"],
  ["scope", "supercedes", "supersedes"],
  ["threading", "provider", "provide"],
  ["threading", "wraps", "wrap"],
])("names the hook that a %s.%s was meant to be", async (axis, written, hook) => {
  await exercise(axis, written, () => {});
  expect(warnings).toEqual([expect.stringContaining(`${written} never runs. Name it ${hook}.`)]);
});

it.each([
  ["lifetime", "describe"],
  ["lifetime", "toString"],
  ["lifetime", "counter"],
  ["threading", "drop"],
  ["scope", "suspend"],
])("leaves a helper %s.%s alone", async (axis, helper) => {
  await exercise(axis, helper, () => {});
  expect(warnings).toEqual([]);
});

it("looks at no names in production", async () => {
  vi.stubEnv("NODE_ENV", "production");
  onTestFinished(() => vi.unstubAllEnvs());
  await exercise("lifetime", "onCreated", () => {});
  expect(warnings).toEqual([]);
});
