/** Turns a scenario's definitions into singletons whose `create` and disposer follow a script. */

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
  return policies[name](name === "refCounted" ? { idleMs: argument } : argument);
}

/** The options of `singleton()` for one definition of `subject`. */
export function optionsFor(world, subject, definition) {
  const { oracle } = world;
  const policy = (axis, text) => text && policyOf(world.library[axis], text);
  const { declared } = definition;
  return {
    name: subject.name,
    registry: world.registries[definition.registry].registry,
    dependsOn: declared.length ? () => declared.map(({ handle }) => handle) : undefined,
    creation: policy("creation", definition.creation),
    lifetime: policy("lifetime", definition.lifetime),
    threading: policy("threading", definition.threading),
    doubleCreate: policy("doubleCreate", definition.doubleCreate),
    doubleDestroy: policy("doubleDestroy", definition.doubleDestroy),
    deadReference: policy("deadReference", definition.deadReference),
    access: policy("access", definition.access),
    scope: policy("scope", definition.scope),
    create(context) {
      const instance = oracle.creationStarted(subject, definition);
      const script = scriptFor(world, instance, definition.create);
      if (script.onAbort) {
        context.signal.addEventListener("abort", () => {
          oracle.aborted(instance);
          if (!world.quiet) world.perform(script.onAbort);
        });
      }
      return run(world, instance, script, {
        waits: !!definition.threading,
        context,
        succeed() {
          oracle.creationEnded(instance);
          return world.valueFor(instance);
        },
        fail: (error) => oracle.creationFailed(instance, error),
      });
    },
    dispose(value) {
      const instance = world.records.get(value);
      oracle.disposalStarted(instance, definition);
      if (oracle.violation) return undefined;
      const script = scriptFor(world, instance, definition.dispose);
      return run(world, instance, script, {
        waits: mustWait(world, script),
        succeed: () => oracle.disposalEnded(instance),
        fail: (error) => oracle.disposalEnded(instance, error),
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
      if (outcome instanceof Promise) outcome = await outcome;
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
