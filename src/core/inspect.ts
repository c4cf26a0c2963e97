import { liveCells, nameOf, reachable } from "./cell.js";
import type { Axes, Policy } from "./contract/policies.js";
import type { Inspection, SingletonInfo } from "./contract/types.js";
import { readDeclared } from "./cycles.js";
import type { Cell, RegistryState } from "./layout.js";
import { createOrder } from "./order.js";
import { shutdownPlan } from "./shutdown.js";

export const axes = [
  "creation",
  "lifetime",
  "threading",
  "doubleCreate",
  "doubleDestroy",
  "deadReference",
  "access",
  "scope",
] as const satisfies readonly (keyof Axes)[];

export function inspectRegistry(registry: RegistryState): Inspection {
  const cells = new Set([...registry.cells, ...liveCells(registry, () => true)]);
  const singletons: SingletonInfo[] = [];
  for (const cell of cells) {
    const needs = dependenciesOf(cell);
    for (const need of needs) cells.add(need);
    const { definition } = cell.life ?? cell;
    singletons.push({
      id: cell.id,
      name: nameOf(cell),
      state: cell.operations.state,
      policies: Object.fromEntries(axes.map((axis) => [axis, describePolicy(definition[axis])])),
      dependencies: needs.map((need) => ({ id: need.id, name: nameOf(need) })),
      leases: cell.leases?.size ?? 0,
      creationMs: reachable(cell.life)?.creationMs ?? null,
    });
  }
  singletons.sort((a, b) => a.id - b.id);
  return { singletons, shutdownOrder: shutdownOrder(registry) };
}

function dependenciesOf(cell: Cell): Cell[] {
  if (cell.declared) return [...(cell.needs ?? [])];
  try {
    return [...readDeclared(cell)];
  } catch {
    // Its `dependsOn` names handles that do not exist yet. If that lasts, its first use says so.
    return [];
  }
}

export function describePolicy({ name = "custom", settings }: Policy): string {
  const shown = settings?.map((value) => (Object(value) === value ? typeof value : String(value)));
  return shown?.length ? `${name}(${shown.join(", ")})` : name;
}

/** A dry run of shutdown. Creations in flight come as early as their dependents allow. */
function shutdownOrder(registry: RegistryState): string[] {
  const plan = shutdownPlan(registry);
  const order = createOrder(plan);
  for (const cell of plan.roots) order.add(cell);
  const names: string[] = [];
  for (let cell = order.next(); cell; cell = order.next()) {
    if (cell.life) names.push(nameOf(cell));
    order.pass(cell);
  }
  return names;
}
