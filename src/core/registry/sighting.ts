/** Copies out of the private records what the optional features may know of them. */

import type { NodeSighting, Sighting } from "../../contract/engine.js";
import type { Slot } from "../../contract/policies.js";
import { bornNodes, isAside, nodesOf, orderOf } from "../state/cell.js";
import { failureOf } from "../state/failures.js";
import type { Cell, Live, Node, RegistryState } from "../state/records.js";

export const slotsOf = (cells: Iterable<Cell>): Slot[] => Array.from(cells, ({ slot }) => slot);

export function members(registry: RegistryState): Slot[] {
  return slotsOf(new Set([...registry.cells, ...bornNodes(registry).map(({ cell }) => cell)]));
}

const ends = (nodes: Iterable<Node> = []) =>
  Array.from(nodes, ({ cell, id }) => [cell.slot, id] as const);

function lookAtNode(node: Node): NodeSighting {
  const { id, stage, definition } = node;
  return {
    id,
    settings: definition,
    phase: stage.phase,
    aside: isAside(node),
    order: orderOf(node),
    leases: node.leases?.size ?? 0,
    creationMs: (stage as Partial<Live>).creationMs,
    needs: ends(node.needs?.keys()),
    users: ends(node.users),
  };
}

export function look(cell: Cell): Sighting {
  const { id, definition, operations, eager, fakes = [], holds, queue } = cell;
  // The task that is taking effect stays in the queue meanwhile.
  const queued = !!queue && (queue.tasks.size > +queue.draining || (!cell.life && !!queue.heldBy));
  const nodes = nodesOf(cell).map(lookAtNode);
  return {
    id,
    settings: definition,
    operations,
    eager,
    fakes,
    holds: holds?.size ?? 0,
    queued,
    nodes,
    failure: failureOf(cell),
  };
}
