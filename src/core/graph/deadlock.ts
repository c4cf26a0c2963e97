/** Refuses a call of a `create` or a disposer that would have to wait for that same code. */
import { leftOverOf, nameOf, successorOf } from "../state/cell.js";
import { frameOf } from "../state/frames.js";
import { errorOf } from "../state/messages.js";
import { realm } from "../state/realm.js";
import type { Call, Node, Run } from "../state/records.js";
import { isAbandoned, isClosing } from "../state/standing.js";

/** How a node is waited for: after which step, through which call, and which teardown is to end it. */
interface Step {
  readonly node: Node;
  readonly from: Step | undefined;
  readonly call?: Call;
  readonly run?: Run | undefined;
}

/**
 * A call waits for a creation, or in the queue for a successor or the end of the current instance.
 * Running code waits for its calls, and the end of an instance for what its teardown takes first.
 */
export function refuseDeadlock(call: Call): void {
  const { caller } = call;
  // Otherwise only creations can wait for each other, and that is a cycle in the graph.
  if (!realm.teardowns && !realm.innerRefreshes) return;
  if (!caller?.active || !caller.calls?.has(call)) return;
  const steps: Step[] = [];
  // Each teardown that has marked a node has its own things to wait for first.
  const reached = new Map<Run | undefined, Set<Node>>();
  const reach = (node: Node | undefined, step: Omit<Step, "node">) => {
    const nodes = reached.get(step.run) ?? new Set();
    if (!node || nodes.has(node)) return;
    reached.set(step.run, nodes.add(node));
    steps.push({ node, ...step });
  };
  const followCall = (each: Call, from?: Step) => {
    const { joined, cell } = each;
    const { life } = cell;
    const successor = life && isClosing(life) ? undefined : successorOf(cell);
    reach(joined ?? successor ?? life ?? leftOverOf(cell), {
      from,
      call: each,
      run: joined ? undefined : life?.closer,
    });
  };

  followCall(call);
  for (const from of steps) {
    const { node, run } = from;
    for (const each of frameOf(node)?.calls ?? []) followCall(each, from);
    for (const user of run?.blockersOf(node) ?? []) reach(user, { from, run });
    const { registry, awaitedBy } = node.definition;
    const ids = awaitedBy?.(node.id);
    if (ids) for (const each of registry.nodes) if (ids.has(each.id)) reach(each, { from });
  }

  const circle: Step[] = [];
  for (let step = steps.find(({ node }) => node === caller.node); step; step = step.from) {
    circle.unshift(step);
  }
  if (circle.length) breakCircle(call, caller.node, circle);
}

/** The disposer of an abandoned creation's result still has work to do. */
const isInVain = (node?: Node) => node && isAbandoned(node) && node.stage.phase === "creating";

/** Fails a call whose failure costs nobody anything, if there is one, and otherwise the newest. */
function breakCircle(call: Call, caller: Node, circle: Step[]): void {
  for (const step of circle) if (!step.call) step.run?.restart(step.node);
  const unwanted = circle.find((step) => step.call && isInVain(step.from?.node));
  if (unwanted && !isInVain(caller)) {
    unwanted.call?.cancel(unwanted.from?.node.whyAbandoned);
    refuseDeadlock(call);
    return;
  }
  const path = [caller, ...circle.map(({ node }) => node)].map(({ cell }) => nameOf(cell));
  const detail = `cannot be given to a create or disposer that its own teardown waits for: ${path.join(" -> ")}. Use it afterwards, or use peek().`;
  call.cancel(errorOf(call.cell, "DEAD_REFERENCE", detail, { path }));
}
