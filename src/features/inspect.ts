import type {
  Engine,
  Failure,
  NodeSighting,
  RegistryToken,
  Settings,
  Sighting,
} from "../contract/engine.js";
import type { Policy, Slot } from "../contract/policies.js";
import type { Inspection, SingletonInfo } from "../contract/types.js";
import { probe } from "../platform/probe.js";
import { describeError } from "../support/describe.js";
import { shutdownOrder } from "./shutdown-order.js";

export const axes = [
  "creation",
  "lifetime",
  "threading",
  "doubleCreate",
  "doubleDestroy",
  "deadReference",
  "access",
  "scope",
  "replacement",
  "attempt",
] as const satisfies readonly (keyof Settings)[];

export function describePolicy({ name = "custom", settings }: Policy): string {
  const shown = settings?.map((value) => (Object(value) === value ? typeof value : String(value)));
  return shown?.length ? `${name}(${shown.join(", ")})` : name;
}

/** A singleton that does not use the last two axes is shown without them. */
function describePolicies(settings: Settings): Record<string, string> {
  const texts = axes.map((axis) => [axis, [settings[axis]].flat().map(describePolicy).join(", ")]);
  return Object.fromEntries(texts.filter(([, text]) => text && text !== "sequential"));
}

function describeFailure({ error, at }: Failure): NonNullable<SingletonInfo["failure"]> {
  const code = probe(error, "code");
  const hasCode = typeof code === "string" || typeof code === "number";
  return { message: describeError(error), ...(hasCode && { code: String(code) }), at };
}

export function inspectRegistry(engine: Engine, registry: RegistryToken): Inspection {
  const sightings = new Map<Slot, Sighting>();
  const look = (slot: Slot) => {
    if (!sightings.has(slot)) sightings.set(slot, engine.look(slot));
    return sightings.get(slot) as Sighting;
  };
  const members = engine.members(registry);
  const slots = new Set([...members, ...(engine.level < 2 ? [] : engine.failed(registry))]);
  const singletons: SingletonInfo[] = [];
  for (const slot of slots) {
    const { id, settings, operations, holds, nodes, failure } = look(slot);
    const current = nodes.find(({ aside }) => !aside);
    const draining = nodes.filter(({ aside }) => aside).map(({ leases }) => ({ leases }));
    const needs = dependenciesOf(engine, slot, current);
    for (const need of needs) slots.add(need);
    singletons.push({
      id,
      name: slot.name,
      state: operations.state,
      policies: describePolicies(
        current && current.phase !== "unborn" ? current.settings : settings,
      ),
      dependencies: needs.map((need) => ({ id: look(need).id, name: need.name })),
      leases: (current?.leases ?? 0) + holds,
      creationMs: current?.creationMs ?? null,
      ...(draining.length && { draining }),
      ...(failure && { failure: describeFailure(failure) }),
    });
  }
  singletons.sort((a, b) => a.id - b.id);
  return { singletons, shutdownOrder: shutdownOrder(registry, members, look) };
}

function dependenciesOf(engine: Engine, slot: Slot, node: NodeSighting | undefined): Slot[] {
  // An instance also uses its own successor.
  if (node) return [...new Set(node.needs.map(([need]) => need))].filter((need) => need !== slot);
  try {
    return engine.declared(slot);
  } catch {
    // Its `dependsOn` names handles that do not exist yet. If that lasts, its first use says so.
    return [];
  }
}
