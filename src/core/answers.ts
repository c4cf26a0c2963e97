import { makeLease } from "../support/leases.js";
import type { Use } from "./decide.js";
import { currentFrame } from "./frames.js";
import { depend } from "./graph.js";
import { markBusy } from "./idle.js";
import type { Cell, Frame, Instance, Life, Live } from "./layout.js";
import { takeLease } from "./leases.js";

/** The frame that this call comes from. If that is a creation, it now depends on the cell. */
export function recordCaller(cell: Cell): Frame | undefined {
  const caller = currentFrame();
  if (caller?.phase === "creating") depend(caller.life.cell, cell);
  return caller;
}

/** Whether the call hands out a reference that neither a lease nor a dependency accounts for. */
export function isBare(cell: Cell, caller: Frame | undefined, use: Use): boolean {
  return use !== "lease" && use !== "start" && !caller?.life.cell.needs?.has(cell);
}

export function answerWithFake(fake: Instance, use: Use): unknown {
  if (use === "lease") return makeLease(fake.view, () => {});
  return use === "member" ? fake.value : fake.view;
}

export function answerWith(
  life: Life,
  use: Use,
  pins: boolean,
  caller: Frame | undefined,
): unknown {
  const { cell } = life;
  const { value, view } = life.stage as Live;
  if (caller?.phase === "creating" && caller.life.cell.needs?.has(cell)) {
    caller.given ??= new Set();
    caller.given.add(life);
    // A replacement that spared this creation can do so no longer.
    for (const run of cell.runs ?? []) run.link(caller.life.cell, cell);
  }
  if (use === "lease") return takeLease(cell, view);
  if (pins) {
    life.pinned = true;
    markBusy(cell);
  }
  return use === "member" ? value : view;
}
