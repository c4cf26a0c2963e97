import { describe, expect, it } from "vitest";
import {
  access,
  createRegistry,
  creation,
  deadReference,
  doubleCreate,
  doubleDestroy,
  lifetime,
  scope,
  singleton,
  threading,
} from "../../src/index.js";
import { uniqueName } from "../support/world.js";

const builtIn = {
  lifetime: { ...lifetime, longevity: lifetime.longevity(1), refCounted: lifetime.refCounted() },
  doubleCreate,
  doubleDestroy,
  deadReference,
  access,
  scope: { ...scope, versioned: scope.versioned(1) },
};

/** Every choice of one policy name for each axis of `builtIn`. */
const choices = Object.entries(builtIn).reduce(
  (partial, [axis, policies]) =>
    partial.flatMap((choice) => Object.keys(policies).map((name) => ({ ...choice, [axis]: name }))),
  [{}],
);

/** Takes one singleton through a life, and returns what each step gave and what it caused. */
async function live(choice) {
  const registry = createRegistry();
  const effects = [];
  let serial = 0;
  const policies = { ...builtIn, creation, threading };
  const handle = singleton({
    ...Object.fromEntries(
      Object.entries(choice).map(([axis, name]) => [axis, policies[axis][name]]),
    ),
    registry,
    name: uniqueName(),
    create() {
      const own = ++serial;
      effects.push(`+${own}`);
      // A function with a method suits every access policy, and the view of threading.exclusive.
      return Object.assign(() => own, { serial: () => own });
    },
    dispose: (instance) => effects.push(`-${instance()}`),
  });
  const read = async (result) => {
    if (result instanceof Promise === (choice.threading === "single")) return "wrong kind";
    return (await result).serial();
  };
  const actions = {
    start: registry.start,
    with: () => handle.with((instance) => instance.serial()),
    get: () => read(handle.get()),
    peek: () => handle.peek()?.serial(),
    create: () => read(handle.create()),
    destroy: handle.destroy,
    shutdown: registry.shutdown,
  };
  const story = [];
  for (const step of steps) {
    const result = await (async () => actions[step]())().catch((error) => error.code ?? error);
    story.push(`${step}: ${result} [${effects.splice(0)}] ${handle.state}`);
  }
  return story;
}

const steps =
  "peek start with get create create peek with destroy destroy get create shutdown get with create shutdown peek".split(
    " ",
  );

/** The same story, told from the documented meaning of each policy. */
function foretell(choice) {
  const effects = [];
  const [leaky, phoenix] = [choice.lifetime === "leaky", choice.deadReference === "phoenix"];
  let [state, serial, requested, pinned, closed] = ["virgin", 0, false, false, false];

  const dispose = (next) => {
    effects.push(`-${serial}`);
    [state, pinned] = [next, false];
  };
  const build = (explicitly) => {
    if (closed && !leaky && !phoenix) return "SHUT_DOWN";
    requested ||= explicitly;
    if (choice.creation === "explicit" && !requested) return "NOT_CREATED";
    if (choice.creation === "manual" && !explicitly) return "NOT_CREATED";
    effects.push(`+${++serial}`);
    state = "active";
    return serial;
  };
  const use = () => {
    if (state === "active") return serial;
    return state === "destroyed" && !phoenix ? "DEAD_REFERENCE" : build(false);
  };
  const pin = (result) => {
    pinned = state === "active";
    return result;
  };
  const actions = {
    start: () => void (choice.creation === "eager" && use()),
    peek: () => (state === "active" ? serial : undefined),
    get: () => pin(use()),
    with() {
      const result = use();
      if (choice.lifetime === "refCounted" && state === "active" && !pinned) dispose("virgin");
      return result;
    },
    create() {
      if (state !== "active") return pin(build(true));
      if (choice.doubleCreate === "fail") return "DOUBLE_CREATE";
      if (["reuse", "matching"].includes(choice.doubleCreate)) return pin(serial);
      dispose("virgin");
      return pin(build(true));
    },
    destroy() {
      if (state === "active") return dispose("destroyed");
      if (choice.doubleDestroy === "ignore") return undefined;
      if (choice.doubleDestroy !== "recreate") return "DOUBLE_DESTROY";
      if (build(false) === "NOT_CREATED") return "NOT_CREATED";
      return dispose("destroyed");
    },
    shutdown() {
      closed = true;
      if (state === "active" && !leaky) dispose("destroyed");
    },
  };
  return steps.map((step) => `${step}: ${actions[step]()} [${effects.splice(0)}] ${state}`);
}

it("knows every built-in policy", () => {
  expect(choices.length * Object.keys(creation).length * Object.keys(threading).length).toBe(
    18_432,
  );
});

describe.each(Object.keys(threading))("threading.%s", (threadingName) => {
  it.each(Object.keys(creation))(
    "with creation.%s and any other policies lives as documented",
    async (name) => {
      for (const others of choices) {
        const choice = { ...others, threading: threadingName, creation: name };
        expect((await live(choice)).join("\n"), JSON.stringify(choice)).toBe(
          foretell(choice).join("\n"),
        );
      }
    },
  );
});
