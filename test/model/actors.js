/** Turns a scenario's definitions into singletons whose `create` and disposer follow a script. */
import { cooldownMs, triesInAll, tryTimeoutMs } from "./rules.js";

/** A script runs for this many instances and then does nothing, so that a scenario is finite. */
const defaultTimes = 4;

/** No teardown may bring about more instances than this, even among endless disposers. */
const mostRevivals = 2000;

export function plantedError(message) {
  return Object.assign(new Error(message), { planted: true });
}

/** The policy that `text`, such as "leaky" or "longevity(1)", names among those of one axis. */
function policyOf(policies, text) {
  if (!text.endsWith(")")) return policies[text];
  const [name, rest] = text.split("(");
  const argument = Number.parseInt(rest, 10);
  if (name !== "refCounted") return policies[name](argument);
  const uncounted = rest.includes("uncounted") && { countDeclared: false };
  return policies.refCounted({ idleMs: argument, ...uncounted });
}

const attempts = {
  retry: ({ retry }) => retry({ tries: triesInAll, delayMs: 4 }),
  timeout: ({ timeout }) => timeout(tryTimeoutMs),
  cooldown: ({ cooldown }) => cooldown({ delayMs: cooldownMs }),
  detached: ({ detached }) => detached,
};

/** The options that the first release does not know, where the definition has them. */
function newerOptions({ library }, { replacement, attempt, teardownTimeoutMs }) {
  return {
    ...(replacement && { replacement: library.replacement[replacement] }),
    ...(attempt && { attempt: attempt.map((name) => attempts[name](library.attempt)) }),
    ...(teardownTimeoutMs !== undefined && { teardownTimeoutMs }),
  };
}

/** Does with the context of `create` what the script asks for. */
function useContext(world, instance, script, context) {
  const { oracle, monitor } = world;
  const { signal } = context;
  instance.context = context;
  signal.addEventListener("abort", () => {
    oracle.aborted(instance, signal.reason);
    monitor?.aborted(instance, signal.reason);
    if (script.onAbort && !world.quiet) world.react(script.onAbort, instance.subject);
  });
  if (script.watches) {
    instance.closing = context.closing;
    if (instance.closing.aborted) oracle.closed(instance);
    instance.closing.addEventListener("abort", () => oracle.closed(instance));
  }
  for (let count = 0; count < (script.defers ?? 0); count++) {
    const cleanup = oracle.deferred(instance);
    monitor?.cleanup(instance, 1);
    context.defer(() => {
      cleanup();
      monitor?.cleanup(instance, -1);
    });
  }
  for (const timer of ["expireIn", "refreshIn"]) {
    if (script[timer] === undefined) continue;
    oracle.timerSet(instance, timer, script[timer]);
    context[timer](script[timer]);
  }
}

/** The options of `singleton()` for one definition of `subject`. */
export function optionsFor(world, subject, definition) {
  const { oracle, monitor } = world;
  const policy = (axis, text) => text && policyOf(world.library[axis], text);
  const { declared, ordered } = definition;
  const dependencies = () => [
    ...declared.map(({ handle }) => handle),
    ...(ordered.length ? [world.family] : []),
  ];
  return {
    ...newerOptions(world, definition),
    name: subject.name,
    registry: world.registries[definition.registry].registry,
    dependsOn: declared.length || ordered.length ? dependencies : undefined,
    creation: policy("creation", definition.creation),
    lifetime: policy("lifetime", definition.lifetime),
    threading: policy("threading", definition.threading),
    doubleCreate: policy("doubleCreate", definition.doubleCreate),
    doubleDestroy: policy("doubleDestroy", definition.doubleDestroy),
    deadReference: policy("deadReference", definition.deadReference),
    access: policy("access", definition.access),
    scope: policy("scope", definition.scope),
    create(context, argument) {
      const instance = oracle.creationStarted(subject, definition, argument);
      const script = scriptFor(world, instance, definition.create);
      monitor?.creationStarted(instance, subject, definition, script);
      useContext(world, instance, script, context);
      return run(world, instance, script, {
        waits: !!definition.threading,
        context,
        succeed() {
          oracle.creationEnded(instance);
          monitor?.ended(instance, "live");
          return world.valueFor(instance);
        },
        fail(error) {
          oracle.creationFailed(instance, error);
          monitor?.ended(instance, "over", error);
        },
      });
    },
    dispose(value) {
      const instance = world.records.get(value);
      oracle.disposalStarted(instance, definition);
      monitor?.disposalStarted(instance);
      if (oracle.violation) return undefined;
      const end = (error) => {
        oracle.disposalEnded(instance, error);
        monitor?.ended(instance, "over", error);
      };
      const script = scriptFor(world, instance, definition.dispose);
      return run(world, instance, script, {
        waits: mustWait(world, script),
        succeed: end,
        fail: end,
      });
    },
  };
}

function scriptFor({ oracle, quiet }, instance, script = {}) {
  if (quiet || oracle.violation) return {};
  if (instance.subject.instances.length <= (script.times ?? defaultTimes)) return script;
  const teardown = script.endless && oracle.teardown;
  if (!teardown) return {};
  if (oracle.instances.length - teardown.instancesBefore > mostRevivals) {
    oracle.broken(5, `${teardown.label} never ends: disposers keep reviving singletons`);
  }
  return { actions: script.actions?.filter((action) => (action.do ?? "get") === "get") };
}

/** A disposer is synchronous unless it has something to await. */
function mustWait(world, { actions = [], end = "throw" }) {
  return end !== "throw" || actions.some((action) => !action.unawaited && world.waits(action));
}

/** Plays a script, as an async function if `part.waits` and as a plain one otherwise. */
function run(world, instance, script, part) {
  if (part.waits) return runAsync(world, instance, script, part);
  try {
    for (const action of script.actions ?? []) {
      const outcome = action.do === "pause" ? undefined : world.perform(action, instance);
      if (outcome?.error && !action.caught) throw outcome.error;
    }
    if (script.end === "throw") throw plantedError(`${instance.label} throws`);
  } catch (error) {
    part.fail(error);
    throw error;
  }
  return part.succeed();
}

async function runAsync(world, instance, { actions = [], end }, part) {
  try {
    for (const action of actions) {
      if (world.quiet) break;
      let outcome = world.perform(action, instance);
      if (action.unawaited) continue;
      if (outcome instanceof Promise) {
        instance.awaiting = action;
        outcome = await outcome;
        instance.awaiting = undefined;
      }
      if (outcome?.error && !action.caught) throw outcome.error;
    }
    if (end === "throw") throw plantedError(`${instance.label} throws`);
    if (end) await hang(world, instance, end, part.context);
  } catch (error) {
    part.fail(error);
    throw error;
  }
  return part.succeed();
}

/** Waits for ever, or until after the shutdown ("late"), or until the signal aborts ("abort"). */
function hang(world, instance, end, context) {
  instance.hanging = true;
  world.oracle.note(instance.label, "hangs");
  return new Promise((resolve, reject) => {
    const stop = (settle) => () => {
      instance.hanging = false;
      settle();
    };
    if (end === "late") world.latecomers.push(stop(resolve));
    if (end !== "abort" || !context) return;
    const { signal } = context;
    const onAbort = stop(() => reject(signal.reason));
    if (signal.aborted) onAbort();
    else signal.addEventListener("abort", onAbort);
  });
}
