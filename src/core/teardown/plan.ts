import type { Timer } from "../../contract/engine.js";
import type { SingletonError } from "../../contract/errors.js";
import type { Node, RegistryState } from "../state/records.js";

/** What one teardown is to do. */
export interface Plan {
  readonly roots: readonly Node[];
  /** Picks the nodes that become roots too if they appear meanwhile. */
  readonly claims?: (node: Node) => boolean;
  /** Whether the user of a marked node is marked too. Default: yes. */
  readonly follows?: ((user: Node, node: Node) => boolean) | undefined;
  /** Whether to wait for a marked node and end it, or to look through it. Default: all that are born. */
  readonly takes?: (node: Node) => boolean;
  /** Present for the teardown of a whole registry. */
  readonly registry?: RegistryState;
  /** Whether the callers of an abandoned creation get the next instance, rather than an error. */
  readonly retries?: boolean;
  /** A creation to wait for without abandoning it. */
  readonly awaited?: Node | undefined;
  /** Present for a replacement: the nodes that drain beside their successors, at their own pace. */
  readonly draining?: Set<Node>;
  readonly concurrent?: boolean | undefined;

  /** The limit of each wait, for a singleton with no `teardownTimeoutMs`. Default 5000. */
  readonly timeoutMs?: number | undefined;
  /** What the next wait may take at most, whatever the singleton's own limit. */
  readonly atMostMs?: (() => number) | undefined;
  /** After this, nothing more is awaited. */
  readonly deadlineMs?: number | undefined;
  /** At a drained loop nothing can release a lease; after `process.exit()` nothing can finish. */
  readonly exit?: "drained" | "now";
  readonly timer?: Timer | undefined;

  /** Collects the failures, for a teardown that has a caller. */
  readonly errors?: SingletonError[];
  /** Called once the roots and their users are marked. `close` closes one ahead of its turn. */
  readonly begin?: (close: (node: Node, quiet?: boolean) => void, marked: Iterable<Node>) => void;
  /** Called when at most draining nodes are left, with those that it has closed since the last call. */
  readonly calm?: (closed: Node[]) => void;
  readonly done?: (() => void) | undefined;
}
