// Random programs, and what an entry does with them. A program is plain data, made from a seed.
import { setImmediate } from "node:timers/promises";

function randomFrom(seed) {
  let state = Math.imul(seed, 0x9e3779b1) || 1;
  const below = (n) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * n);
  };
  return { below, pick: (...choices) => choices[below(choices.length)] };
}

export function programOf(seed) {
  const { below, pick } = randomFrom(seed);
  const waits = below(3) > 0;
  const definition = () => ({
    threading: waits
      ? pick("async", "async", "async", "provide", "wrap")
      : pick("single", "single", "wrapNow"),
    creation: pick("lazy", "lazy", "lazy", "explicit", "manual", "own"),
    lifetime: pick("automatic", "leaky", "refCounted", "refCounted", "own"),
    doubleCreate: pick("reuse", "fail", "recreate", "recreate", "matching", "own"),
    doubleDestroy: pick("ignore", "ignore", "fail", "recreate", "own"),
    deadReference: pick("fail", "phoenix", "phoenix", "own"),
    access: pick("direct", "direct", "readonly", "own"),
    dispose: pick("function", "function", "method", "symbol", pick("function", "missing")),
    version: pick(undefined, 1, 2),
  });
  const call = () =>
    pick(
      "get",
      "get",
      "get",
      "create0",
      "create1",
      "acquire",
      "acquire",
      "with",
      "destroy",
      "destroy",
      "invalidate",
      "peek",
    );
  const other = () =>
    pick(
      "release",
      "release",
      "open",
      "open",
      "abort",
      "stale",
      "break",
      "reset",
      "instance",
      "start",
      "redefine",
    );
  const work = () => ({
    slow: below(2) === 0,
    fails: below(6) === 0,
    inside: below(6) === 0 ? pick(call(), call(), "break") : undefined,
  });
  const list = (length, make) => Array.from({ length }, make);
  return {
    definitions: list(3, definition),
    creations: list(8, work),
    disposals: list(8, work),
    steps: list(3 + below(22), () => ({
      action: below(5) < 3 ? call() : other(),
      next: below(6) === 0 ? call() : undefined,
      pause: below(2) === 0,
    })),
  };
}

let plays = 0;

/** Plays the program through an entry, and returns all that could be seen of it. */
export async function play(entry, { definitions, creations, disposals, steps }) {
  const name = `played-${++plays}`;
  const seen = [];
  const outcomes = [];
  const [gates, leases, controllers, contexts, instances] = [[], [], [], [], []];
  let [handle, slot, defined, disposed, isOver] = [undefined, undefined, 0, 0, false];

  const show = (value) => (value?.view ? `view of ${show(value.view)}` : value?.id);
  const codeOf = (error) => error.errors?.map(codeOf).join() ?? error.code ?? error.message;
  const gate = () => (isOver ? Promise.resolve() : new Promise((open) => gates.push(open)));

  function perform({ slow, fails, inside } = {}, canWait, label, result) {
    if (inside && !isOver) act(inside);
    const end = () => {
      if (fails) throw new Error(`${label} failed`);
      return result;
    };
    return slow && canWait ? gate().then(end) : end();
  }

  function ownPolicies() {
    const asked = (hook, given, ...more) =>
      seen.push(`${hook} ${given.state} ${given.hasInstance} ${more}`);
    const count = (given, key) => given.memo(key, () => ({ times: 0 })).times++;
    const refuse = () => {
      throw new Error("refused");
    };
    const wrap = (given) => ({ peek: () => given.peek() ?? { id: "nothing" } });
    return {
      creation: {
        eager: false,
        beforeCreate: (given, requested) => requested || given.state !== "destroyed" || refuse(),
      },
      lifetime: {
        longevity: 0,
        onCreate: (given, _context, instance) => void asked("onCreate", given, show(instance)),
        onIdle(given) {
          asked("onIdle", given);
          given.onDispose(() => asked("onDispose", given));
          return () => asked("busy", given);
        },
      },
      doubleCreate: {
        onDoubleCreate: (_, existing, requested) =>
          existing[0] === requested[0] ? "reuse" : "recreate",
      },
      doubleDestroy: {
        onDoubleDestroy: (given) => (count(given, "destroys") % 2 ? "recreate" : "ignore"),
      },
      deadReference: {
        onDeadReference(given, error) {
          if (given.state === "destroying") throw error;
        },
      },
      access: {
        expose: (instance, given) =>
          count(given, "exposes") % 3 === 1 ? refuse() : { view: instance },
      },
      wrap: { waits: true, wrap },
      wrapNow: { waits: false, wrap },
      provide: {
        waits: true,
        async provide(build) {
          const { value, dispose } = await build();
          return { value, dispose, expired: () => value.expired === true };
        },
      },
    };
  }

  function define() {
    const { version, dispose: how, ...axes } = definitions[defined++ % definitions.length];
    const own = ownPolicies();
    const options = { name };
    for (const [axis, choice] of Object.entries(axes)) {
      const policy = entry[axis][choice] ?? { axis, ...own[choice === "own" ? axis : choice] };
      options[axis] = typeof policy === "function" ? policy() : policy;
    }
    // The first definition shows its slot to the program.
    const { threading } = options;
    if (!slot) {
      const wrap = (given) => {
        slot = given;
        return threading.wrap?.(given) ?? {};
      };
      options.threading = { ...threading, wrap };
    }
    const dispose = ({ id }) => {
      seen.push(`dispose ${id} ${handle.state}`);
      return perform(disposals[disposed++], true, `dispose ${id}`);
    };
    handle = entry.singleton({
      ...options,
      scope: version ? entry.scope.versioned(version) : entry.scope.global,
      dispose: { function: dispose, method: "close", missing: "absent" }[how],
      create(context, ...args) {
        const index = contexts.push(context) - 1;
        const instance = { id: `${index}(${args})` };
        instance[how === "method" ? "close" : Symbol.dispose] = () => dispose(instance);
        instances.push(instance);
        seen.push(`create ${instance.id} ${handle.state}`);
        context.signal.addEventListener("abort", () => seen.push(`abort ${instance.id}`));
        return perform(creations[index], threading.waits, `create ${index}`, instance);
      },
    });
  }

  const keep = (lease) => {
    leases.push(lease);
    return lease.value;
  };
  const actions = {
    get: () => handle.get(),
    peek: () => handle.peek(),
    create0: () => handle.create(0),
    create1: () => handle.create(1),
    destroy: () => handle.destroy(),
    acquire() {
      controllers.push(new AbortController());
      const lease = handle.acquire({ signal: controllers.at(-1).signal });
      return lease.then ? lease.then(keep) : keep(lease);
    },
    with: () => handle.with((instance) => gate().then(() => instance)),
    invalidate: () => entry.invalidate(handle),
    stale: () => entry.invalidate(handle, instances[0]),
    break: () => contexts.at(-1)?.invalidate(),
    release: () => leases.shift()?.release(),
    abort: () => controllers.pop()?.abort(new Error("aborted")),
    open: () => gates.shift()?.(),
    reset: () => slot.reset(),
    instance: () => slot.instance(),
    start() {
      if (instances.length % 2) instances.at(-1).expired = true;
      return slot.start();
    },
    redefine: define,
  };

  function act(action, next) {
    const index = outcomes.push(`${action} pending`) - 1;
    const end = (text) => {
      outcomes[index] = `${action} ${text}`;
      if (next) act(next);
    };
    try {
      const result = actions[action]();
      if (!result?.then) return end(`gave ${show(result)}`);
      // Not at once: how many microtasks a promise takes is no part of the contract.
      const later = (text) => ended.push([index, () => end(text)]);
      result.then(
        (value) => later(`resolved ${show(value)}`),
        (error) => later(`rejected ${codeOf(error)}`),
      );
    } catch (error) {
      end(`threw ${codeOf(error)}`);
    }
  }

  const ended = [];
  const look = () => seen.push(`${handle.state} ${show(handle.peek())}`);
  async function pause() {
    await setImmediate();
    for (const [, end] of ended.splice(0).sort(([a], [b]) => a - b)) end();
    look();
    seen.push(outcomes.join("; "));
  }

  define();
  for (const step of steps) {
    seen.push(`> ${step.action}`);
    act(step.action, step.next);
    look();
    if (step.pause) await pause();
  }
  isOver = true;
  do {
    await pause();
    for (const open of gates.splice(0)) open();
    for (const lease of leases.splice(0)) lease.release();
    await setImmediate();
  } while (ended.length || leases.length);
  await pause();
  return seen;
}
