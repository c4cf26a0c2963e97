/** Questions about one singleton's state. Nothing here changes it, apart from `updateMembership`. */
import { invalidOption } from "../support/checks.js";
import type { State } from "./contract/types.js";
import type { Cell, Instance, Life, Live, RegistryState } from "./layout.js";
import { internalsOf } from "./realm.js";

export function nameOf(cell: Cell): string {
  return cell.definition.name ?? `unnamed#${cell.id}`;
}

/** The cell behind `handle`, which `singleton` was given as its `option`. */
export function cellOf(handle: unknown, singleton: string, option: string): Cell {
  const cell = internalsOf(handle);
  if (cell && "slot" in cell) return cell as Cell;
  throw invalidOption(singleton, option, "a handle from singleton()", handle);
}

export function stateOf(cell: Cell): State {
  const { life } = cell;
  if (fakeOf(cell)) return "active";
  if (!life) return isDestroyed(cell) ? "destroyed" : "virgin";
  if (life.closing) return "destroying";
  return life.stage.phase === "creating" ? "creating" : "active";
}

/** Whether it is destroyed, or will be when the teardown under way has ended. */
export function isDestroyed(cell: Cell): boolean {
  return cell.life ? cell.life.final : cell.destroyedIn === cell.definition.registry.epoch;
}

/** The real instance, if callers may still be given it. */
export function reachable(life: Life | undefined): Live | undefined {
  return life?.stage.phase === "live" && !life.abandoned ? life.stage : undefined;
}

export function fakeOf(cell: Cell): Instance | undefined {
  return cell.fakes?.at(-1);
}

/** What callers would be given now: the newest fake, or else the real instance. */
export function instanceOf(cell: Cell): Instance | undefined {
  return fakeOf(cell) ?? reachable(cell.life);
}

export function keptArguments(cell: Cell): unknown[] | undefined {
  return cell.kept?.epoch === cell.definition.registry.epoch ? cell.kept.args : undefined;
}

/** Whether a newer definition wants this instance replaced. */
export function isSuperseded({ cell, definition }: Life): boolean {
  return definition !== cell.definition && !!cell.definition.scope.supersedes?.(definition.scope);
}

export function isShuttingDown(registry: RegistryState): boolean {
  return registry.closed || registry.runs.size > 0;
}

/** The cells whose lives belong to the registry and are picked by `takes`. */
export function liveCells(registry: RegistryState, takes: (life: Life) => boolean): Cell[] {
  // A stack overflow can leave a life behind that its cell no longer has.
  return registry.lives
    .filter((life) => life.cell.life === life && takes(life))
    .map(({ cell }) => cell);
}

/** Makes its registry hold the cell exactly if it must, so that any other can be collected. */
export function updateMembership(cell: Cell): void {
  const { creation, scope, name, registry } = cell.definition;
  const held =
    creation.eager || fakeOf(cell) || cell.leases?.size || scope.key(name as string) !== undefined;
  if (held) registry.cells.add(cell);
  else registry.cells.delete(cell);
}
