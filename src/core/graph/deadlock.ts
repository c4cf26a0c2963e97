/** Refuses a call of a `create` or a disposer that would have to wait for that same code. */
import { nameOf } from "../state/cell.js";
import { frameOf } from "../state/frames.js";
import { errorOf } from "../state/messages.js";
import { realm } from "../state/realm.js";
import type { Call, Node, Run } from "../state/records.js";

/**
 * A call waits for a creation, or in the queue for the end of the current instance. Running code
 * waits for its calls, and the end of an instance also for the users that its teardown takes first.
 */
export function refuseDeadlock(call: Call): void {
  const { caller } = call;
  // Without a teardown only creations can wait for each other, and that is a cycle in the graph.
  if (!realm.teardowns || !caller?.active || !caller.calls?.has(call)) return;
  const reached = new Map<Node, [from: Node | undefined, by: Run | undefined]>();
  const reach = (node: Node | undefined, from: Node | undefined, run: Run | undefined) => {
    if (node && !reached.has(node)) reached.set(node, [from, run]);
  };
  const followCall = ({ joined, cell: { life } }: Call, from?: Node) =>
    reach(joined ?? life, from, joined ? undefined : life?.closer);

  followCall(call);
  for (const [node, [, run]] of reached) {
    for (const each of frameOf(node)?.calls ?? []) followCall(each, node);
    for (const user of run?.blockersOf(node) ?? []) reach(user, node, run);
    const { registry, awaitedBy } = node.definition;
    const ids = awaitedBy?.(node.id);
    if (ids) for (const each of registry.nodes) if (ids.has(each.id)) reach(each, node, undefined);
  }
  if (!reached.has(caller.node)) return;

  const path: string[] = [];
  for (let node: Node | undefined = caller.node; node; node = reached.get(node)?.[0]) {
    path.push(nameOf(node.cell));
  }
  path.push(nameOf(caller.node.cell));
  const detail = `cannot be given to a create or disposer that its own teardown waits for: ${path.reverse().join(" -> ")}. Use it afterwards, or use peek().`;
  call.cancel(errorOf(call.cell, "DEAD_REFERENCE", detail, { path }));
}
