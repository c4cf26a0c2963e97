/**
 * The graph of instances. A singleton with no instance has an *unborn* node while something uses or
 * holds it, so "has a user" means "has one that is in use, perhaps through singletons never created".
 */

import { isFamilyOf, isUsable } from "../state/cell.js";
import { realm } from "../state/realm.js";
import { asked, type Bond, type Cell, listed, type Node, type Stage } from "../state/records.js";
import { serving } from "../state/standing.js";
import { checkEdge, none, readDeclared, walkDeclared } from "./cycles.js";
import { keepsBusy, markBusy, reviewIdle } from "./idle.js";

const unborn: Stage = { phase: "unborn" };
export const over: Stage = { phase: "over" };

/** Every field is set here, so that all nodes have one shape. */
export function newNode(cell: Cell, declared: ReadonlySet<Cell>): Node {
  return {
    id: ++realm.counter,
    cell,
    definition: cell.definition,
    stage: unborn,
    args: undefined,
    index: 0,
    declared,
    needs: undefined,
    users: undefined,
    leases: undefined,
    runs: undefined,
    closer: undefined,
    attempt: undefined,
    standing: serving,
    final: false,
    whyAbandoned: undefined,
    pinned: false,
    isReplaced: false,
    replaced: undefined,
    predecessor: undefined,
    destruction: undefined,
  };
}

/** What is left of a bond when the instance that it was to has gone. */
export const loosened = (bond: Bond | undefined): Bond => (bond ? asked : listed);

/** Makes or strengthens an edge that is known to close no cycle. */
export function link(user: Node, node: Node, bond: Bond = listed): void {
  user.needs ??= new Map();
  user.needs.set(node, Math.max(bond, user.needs.get(node) ?? listed) as Bond);
  node.users ??= new Set();
  node.users.add(user);
  if (user.cell !== node.cell && keepsBusy(user, node)) markBusy(node.cell);
  if (node.runs) for (const run of node.runs) run.relink(user, node);
}

export function unlink(user: Node, node: Node): void {
  user.needs?.delete(node);
  node.users?.delete(user);
}

/** Tells the teardowns that may have to take it of a node that is new, newly born or newly held. */
export function offer(node: Node): void {
  if (!node.runs && !realm.claiming.size) return;
  for (const run of new Set([...(node.runs ?? []), ...realm.claiming])) run.consider(node);
}

function addUnborn(cell: Cell, declared: ReadonlySet<Cell>): Node {
  const node = newNode(cell, declared);
  cell.next = node;
  if (declared.size) for (const need of declared) link(node, nodeOf(need));
  offer(node);
  return node;
}

const inGraph = (cell: Cell) => cell.life ?? cell.next;

/** The node that a new user of the singleton links to (rule 1). Throws on a declared cycle. */
export function nodeOf(cell: Cell): Node {
  const { life, next } = cell;
  if (isUsable(life)) return life;
  if (next) return next;
  if (life || !cell.definition.dependsOn) return addUnborn(cell, life?.declared ?? none);
  for (const [each, declared] of walkDeclared([cell], inGraph)) {
    if (!inGraph(each)) addUnborn(each, declared);
  }
  return nodeOf(cell);
}

/** Records that `user` depends on the singleton. Throws if that closes a cycle. */
export function depend(user: Node, cell: Cell, bond: Bond): void {
  const node = nodeOf(cell);
  try {
    if (!user.needs?.has(node)) checkEdge(user, node);
    link(user, node, bond);
  } catch (error) {
    prune([node]);
    throw error;
  }
}

/**
 * The unborn node that is to be the next instance, with the edges that `dependsOn` now asks for (rule 1).
 * There is none if that function has itself made or ended an instance.
 */
export function nodeToBear(cell: Cell): Node | undefined {
  if (!inGraph(cell)) return nodeOf(cell);
  const { life } = cell;
  const declared = readDeclared(cell);
  if (life !== cell.life) return undefined;
  const node = cell.next ?? addUnborn(cell, none);
  // An instance uses its successor: shutdown lets that finish meanwhile, and it cannot use the old one.
  if (life) link(life, node);
  try {
    for (const need of declared) depend(node, need, listed);
    node.declared = declared;
  } finally {
    const stale = [...(node.needs?.keys() ?? none)].filter((need) => !node.declared.has(need.cell));
    for (const need of stale) unlink(node, need);
    if (stale.length) for (const run of node.runs ?? []) run.reconsider(node);
    if (node.declared !== declared) {
      if (life) unlink(life, node);
      stale.push(node);
    }
    prune(stale);
  }
  return node;
}

/**
 * Passes the users and holds of a node that is no longer usable to the next one (rule 2). With `keepsUsers`
 * they use both, since any of them may still have a lease on this one.
 */
export function handOver(node: Node, keepsUsers?: boolean): void {
  const { cell } = node;
  if (!node.users?.size && !cell.holds?.size) return;
  const next = nodeOf(cell);
  for (const user of [...(node.users ?? none)]) {
    if (isFamilyOf(user, node)) continue;
    try {
      if (user.cell !== cell) depend(user, cell, loosened(user.needs?.get(node)));
    } catch {
      // The next instance has come to need this user, so the edge is of no more use.
    }
    if (!keepsUsers || user.cell === cell) unlink(user, node);
  }
  prune([next]);
}

/** Takes a node out of the graph. Returns the nodes that this may have left unused. */
export function removeEdges(node: Node): Node[] {
  const neighbours = [...(node.needs?.keys() ?? none), ...(node.users ?? none)];
  for (const other of neighbours) {
    if (node.needs?.has(other)) unlink(node, other);
    else unlink(other, node);
  }
  return neighbours;
}

/** Drops the unborn nodes that nothing uses or holds, and all that only they held. */
export function prune(nodes: Node[]): void {
  for (const node of nodes) {
    const { cell } = node;
    // A family's node has more edges than it declares for as long as it has members.
    const hasMembers = (node.needs?.size ?? 0) > node.declared.size;
    if (node.stage !== unborn || node.users?.size || cell.holds?.size || hasMembers) continue;
    node.stage = over;
    cell.next = undefined;
    for (const need of removeEdges(node)) nodes.push(need);
  }
  for (const { cell } of nodes) reviewIdle(cell);
}

/** `node` and all that use it, directly or not. */
export function withUsers(node: Node): Set<Node> {
  const found = new Set([node]);
  for (const each of found) {
    for (const user of each.users ?? none) if (!isFamilyOf(user, each)) found.add(user);
  }
  return found;
}
