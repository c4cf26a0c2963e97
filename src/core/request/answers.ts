import type { Instance } from "../../contract/engine.js";
import { makeLease } from "../../support/leases.js";
import { depend, link } from "../graph/edges.js";
import { markBusy } from "../graph/idle.js";
import { takeLease } from "../instance/leases.js";
import { currentFrame } from "../state/frames.js";
import {
  asked,
  type Cell,
  type Frame,
  handed,
  type Live,
  type Node,
  used,
} from "../state/records.js";

/** A call for the instance: by `get()`, for a lease, by `start()`, by a policy, or by `refresh()`. */
export type Use = "get" | "lease" | "start" | "member" | "refresh";

/** The frame that this call comes from. If that is a creation, it now depends on the singleton. */
export function recordCaller(cell: Cell): Frame | undefined {
  const caller = currentFrame();
  if (caller?.phase === "creating") depend(caller.node, cell, asked);
  return caller;
}

/** A `create` that has an instance replaced knows not to keep it, and need not start again. */
export function releaseCaller({ life }: Cell): Frame | undefined {
  const caller = currentFrame();
  const needs = caller?.phase === "creating" ? caller.node.needs : undefined;
  if (life && needs?.has(life)) needs.set(life, used);
  return caller;
}

/** Whether the call hands out a reference that neither a lease nor a dependency accounts for. */
export function pinsInstance({ life, next }: Cell, caller: Frame | undefined, use: Use): boolean {
  const needs = caller?.node.needs;
  const isNeeded = !!needs && (needs.has(life as Node) || needs.has(next as Node));
  return (use === "get" || use === "member") && !isNeeded;
}

export function answerWithFake(fake: Instance, use: Use): unknown {
  if (use === "lease") return makeLease(fake.view, () => {});
  return use === "member" ? fake.value : fake.view;
}

/** The last parameter is the definition that the call went through. It need not be the node's. */
export function answerWith(
  node: Node,
  use: Use,
  pins: boolean,
  caller: Frame | undefined,
  { threading } = node.cell.definition,
): unknown {
  if (use === "refresh") return undefined;
  const { value, view } = node.stage as Live;
  const { access } = node.definition;
  const creator = caller?.phase === "creating" && caller.active ? caller : undefined;
  // The edge is there already, unless this is a successor.
  if (creator && !creator.node.needs?.has(node)) depend(creator.node, node.cell, asked);
  // Also if `create` has ended meanwhile: its instance may have kept the promise.
  if (caller && caller === caller.node.attempt && caller.node.needs?.has(node)) {
    const direct = use === "get" && !access.standIn && !threading.follows;
    link(caller.node, node, direct ? handed : used);
  }
  if (use === "lease") return takeLease(node, view, creator);
  if (pins) {
    node.pinned = true;
    markBusy(node.cell);
  }
  return use === "member" ? value : view;
}
