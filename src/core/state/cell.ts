/** Questions about one singleton and its nodes. Nothing here changes them, but `updateMembership`. */

import { engineKey, type Instance } from "../../contract/engine.js";
import type { Slot } from "../../contract/policies.js";
import type { State } from "../../contract/types.js";
import { invalidOption } from "../../support/checks.js";
import type { Cell, Definition, Live, Node, RegistryState, Run, Try } from "./records.js";
import { isClosing, isWithdrawn } from "./standing.js";
import { vet } from "./warnings.js";

export function nameOf(cell: Cell): string {
  return cell.definition.name ?? `unnamed#${cell.id}`;
}

/** What only the engine reads on a handle or a registry; `undefined` for any other value. */
export function internalsOf(value: unknown): object | undefined {
  return (value as { [engineKey]?: object } | undefined)?.[engineKey];
}

/** The cell behind `handle`, which `singleton` was given as its `option`. */
export function cellOf(handle: unknown, singleton: string, option: string): Cell {
  const cell = internalsOf(handle);
  if (cell && "slot" in cell) return cell as Cell;
  // Asking it for more would be a use of a forwarding proxy.
  const expected =
    'a handle from singleton() of "policy-singleton", not of "policy-singleton/mini" (pass the handle itself, not its instance or proxy, and install one version of policy-singleton)';
  throw invalidOption(singleton, option, expected, handle);
}

export function cellBehind(slot: Slot): Cell {
  return (slot as unknown as { cell: Cell }).cell;
}

export function stateOf(cell: Cell): State {
  const { life } = cell;
  if (fakeOf(cell)) return "active";
  if (!life) return isDestroyed(cell) ? "destroyed" : "virgin";
  if (isClosing(life)) return "destroying";
  return life.stage.phase === "creating" ? "creating" : "active";
}

/** Whether it is destroyed, or will be when the teardown under way has ended. */
export function isDestroyed(cell: Cell): boolean {
  return cell.life ? cell.life.final : cell.destroyedIn === cell.definition.registry.epoch;
}

export function isBorn({ stage }: Node): boolean {
  return stage.phase !== "unborn";
}

/** The definition that made the node, or that is going to. */
export function definitionOf(node: Node): Definition {
  return (isBorn(node) ? node : node.cell).definition;
}

/** Whether callers may be given it, now or when its creation ends. */
export function isUsable(node: Node | undefined): node is Node & { readonly standing: 0 | 1 } {
  return !!node && !isWithdrawn(node) && node.stage.phase !== "disposing";
}

/** The real instance, if callers may still be given it. */
export function reachable(node: Node | undefined): Live | undefined {
  return node?.stage.phase === "live" && !isWithdrawn(node) ? node.stage : undefined;
}

/** Either clock will do: the monotonic one may stand still while the machine sleeps. */
export function isPastExpiry({ expiry }: Try): boolean {
  return !!expiry && (Date.now() >= expiry[0] || performance.now() >= expiry[1]);
}

/** Whether it is live, but its time is up. */
export function isExpired(node: Node | undefined): node is Node {
  const live = reachable(node);
  return !!live && ((!!node?.attempt && isPastExpiry(node.attempt)) || !!live.expired?.());
}

/** The overlapping successor, while it is being created. */
export function successorOf({ next }: Cell): Node | undefined {
  return next?.stage.phase === "unborn" ? undefined : next;
}

/** All of the cell's nodes, the current one first. */
export function nodesOf({ life, next, aside = new Set() }: Cell): Node[] {
  return [life, next, ...aside].filter((node) => !!node);
}

export function fakeOf(cell: Cell): Instance | undefined {
  return cell.fakes?.at(-1);
}

/** What callers would be given now: the newest fake, or else the real instance. */
export function instanceOf(cell: Cell): Instance | undefined {
  return fakeOf(cell) ?? (isExpired(cell.life) ? undefined : reachable(cell.life));
}

export function keptArguments(cell: Cell): unknown[] | undefined {
  const { kept, life, definition } = cell;
  // An instance in another registry outlasts a resetAll() of this one, and so do its arguments.
  const isValid = kept?.epoch === definition.registry.epoch || kept?.args === life?.args;
  return isValid ? kept?.args : undefined;
}

/** Under `creation.manual` the arguments are kept only for the moment of a `refresh()`. */
export function dropArguments(cell: Cell): void {
  if (cell.definition.creation.keepsArguments === false) cell.kept = undefined;
}

/** How many teardowns are to end it. Its own shutdown is left out: that takes the next instance too. */
export function reasonsToGo(node: Node): number {
  const { runs } = node.definition.registry;
  const counts = (run: Run) =>
    run.takes(node) && (!runs.has(run) || run.why(node).reason !== "shutdown");
  return node.runs?.filter(counts).length ?? 0;
}

/** Whether the newest definition is another version than `earlier`. */
export function supersedes(cell: Cell, earlier: Definition): boolean {
  const { scope } = cell.definition;
  return (
    !!scope.supersedes && !!vet(cell, "supersedes", scope.supersedes(earlier.scope), "boolean")
  );
}

/** Whether a newer definition wants this instance replaced. */
export function isSuperseded({ cell, definition }: Node): boolean {
  return definition !== cell.definition && supersedes(cell, definition);
}

/** Whether it has made way for another: it drains, or is a creation or a try that was given up. */
export function isAside(node: Node): boolean {
  return !!node.cell.aside?.has(node);
}

/** What a failed synchronous try has made, while it is being disposed. The next creation waits for it. */
export function leftOverOf({ aside }: Cell): Node | undefined {
  const isLeftOver = ({ definition }: Node) =>
    !definition.threading.waits && !definition.replacement.overlaps;
  return aside && [...aside].find(isLeftOver);
}

/** Whether `user` merely stands for the family of `node`. Such an edge only orders a shutdown. */
export function isFamilyOf(user: Node, node: Node): boolean {
  return user.cell.slot === node.definition.family;
}

export function isShuttingDown(registry: RegistryState): boolean {
  return registry.closed || registry.runs.size > 0;
}

/** The registry's instances. A stack overflow can leave a node in its list that is over. */
export function bornNodes(registry: RegistryState): Node[] {
  return registry.nodes.filter(({ stage }) => stage.phase !== "over");
}

/** Makes its registry hold the cell exactly if it must, so that any other can be collected. */
export function updateMembership(cell: Cell): void {
  const { cells } = cell.definition.registry;
  if (cell.eager || cell.shared || fakeOf(cell) || cell.holds?.size) cells.add(cell);
  else cells.delete(cell);
}

/** How new it counts as. A creation is the newest of all, unless it is a try that was given up. */
export function orderOf(node: Node): number {
  const { stage } = node;
  if (stage.phase === "live") return stage.order;
  return stage.phase === "creating" && isAside(node) ? 0 : Infinity;
}
