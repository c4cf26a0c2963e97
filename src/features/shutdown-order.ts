/** A dry run of shutdown, on a picture of the graph. */
import type { NodeSighting, RegistryToken, Sighting } from "../contract/engine.js";
import type { Slot } from "../contract/policies.js";
import { heapPop, heapPush } from "../support/heap.js";
import { before, urgency } from "../support/order.js";

interface Marked {
  readonly slot: Slot;
  readonly node: NodeSighting;
  /** How many of its users are yet to go. */
  users: number;
}

export function shutdownOrder(
  registry: RegistryToken,
  members: Slot[],
  look: (slot: Slot) => Sighting,
): string[] {
  const settingsOf = ({ slot, node }: Marked) =>
    (node.phase === "unborn" ? look(slot) : node).settings;
  const isOwn = (each: Marked) => settingsOf(each).registry === registry;
  const takes = (each: Marked) =>
    !settingsOf(each).lifetime.survivesShutdown &&
    (each.node.phase !== "unborn" || (look(each.slot).holds > 0 && isOwn(each)));

  const marked = new Map<number, Marked>();
  const entryOf = (slot: Slot, node: NodeSighting) => ({ slot, node, users: node.users.length });
  for (const slot of members) {
    for (const root of look(slot).nodes.map((node) => entryOf(slot, node))) {
      if (isOwn(root) && takes(root)) marked.set(root.node.id, root);
    }
  }
  for (const { node } of marked.values()) {
    for (const [slot, id] of node.users) {
      const user = look(slot).nodes.find((each) => each.id === id);
      if (user && !marked.has(id)) marked.set(id, entryOf(slot, user));
    }
  }

  const inFlight = [...marked.values()].filter(
    (each) => each.node.phase === "creating" && !each.node.aside && takes(each),
  );
  const urgent = new Set(inFlight);
  for (const { node } of urgent) {
    for (const [, id] of node.users) if (marked.has(id)) urgent.add(marked.get(id) as Marked);
  }

  const ready: [longevity: number, order: number, Marked][] = [];
  const offer = (each: Marked) => {
    // One that shutdown only looks through, or that is being disposed already, holds up no other.
    const first = !takes(each) || each.node.phase === "disposing";
    const { longevity } = settingsOf(each).lifetime;
    const order = each.node.order + (urgent.has(each) ? urgency : 0);
    heapPush(ready, first ? [-Infinity, Infinity, each] : [longevity, order, each], before);
  };
  for (const each of marked.values()) if (!each.users) offer(each);
  const names: string[] = [];
  for (let next = heapPop(ready, before); next; next = heapPop(ready, before)) {
    const { slot, node } = next[2];
    if (takes(next[2]) && node.phase !== "unborn") names.push(slot.name);
    for (const [, id] of node.needs) {
      const need = marked.get(id);
      if (need && --need.users === 0) offer(need);
    }
  }
  return names;
}
