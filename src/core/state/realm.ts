import { type Engine, engineKey } from "../../contract/engine.js";
import type { AsyncContext } from "../../platform/async-context.js";
import type { Cell, Frame, RegistryState, Run } from "./records.js";

interface Realm {
  /** The default registry. */
  readonly registry: RegistryState;
  /** The cells of realm-wide singletons, by their scope's key. */
  readonly cells: Map<unknown, Cell>;
  /** The warm cells that rely on being cooled before any `create` runs. */
  readonly warmed: Set<Cell>;
  /** The teardowns that also take nodes which do not use their roots, such as a shutdown. */
  readonly claiming: Set<Run>;
  /** See `Engine.watchers`. */
  readonly watchers: Engine["watchers"];
  /** How many teardowns are under way. */
  teardowns: number;
  /** How many calls of `refresh()` from a `create` or a disposer have no answer yet. */
  innerRefreshes: number;
  /** Whether a singleton of any registry has a threading policy that waits. */
  hasAsync: boolean;
  /** The source of ids, epochs and creation order. */
  counter: number;
  /** How many pieces of user code are running whose `get()` calls must be attributed to them. */
  watched: number;
  /** How many of those are followed across awaits. The async context is on only while above 0. */
  followed: number;
  /** How many frames are on the call stack. */
  depth: number;
  /** The innermost of those frames; `null` for code that belongs to no singleton. */
  frame: Frame | null | undefined;
  context: AsyncContext<Frame | null> | undefined;
}

export function newRegistryState(epoch: number): RegistryState {
  const state: RegistryState & { [engineKey]?: unknown } = {
    nodes: [],
    cells: new Set(),
    listeners: new Set(),
    runs: new Set(),
    epoch,
    closed: false,
  };
  state[engineKey] = state;
  return state;
}

/** The state of this copy's engine. */
export const realm: Realm = {
  registry: /* @__PURE__ */ newRegistryState(1),
  cells: /* @__PURE__ */ new Map(),
  warmed: /* @__PURE__ */ new Set(),
  claiming: /* @__PURE__ */ new Set(),
  watchers: /* @__PURE__ */ new Set(),
  teardowns: 0,
  innerRefreshes: 0,
  hasAsync: false,
  counter: 1,
  watched: 0,
  followed: 0,
  depth: 0,
  frame: undefined,
  context: undefined,
};
