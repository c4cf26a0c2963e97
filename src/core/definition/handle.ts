import { engineKey } from "../../contract/engine.js";
import type { Lease, LeaseOptions, State, TeardownOptions } from "../../contract/types.js";
import { invalidOption } from "../../support/checks.js";
import { type Held, isThenable, useLease } from "../../support/leases.js";
import { markBusy } from "../graph/idle.js";
import { addLease } from "../instance/leases.js";
import { nameOf } from "../state/cell.js";
import type { Cell, Live } from "../state/records.js";
import { nodeAtHand } from "../state/shortcuts.js";

/**
 * What `singleton()` returns. Its methods are closures, so that they work detached, and they find
 * the operations through the cell, so that an older handle follows the newest definition.
 */
export class CellHandle {
  declare readonly [engineKey]: Cell;
  declare readonly get: () => unknown;
  declare readonly peek: () => unknown;
  declare readonly create: (...args: unknown[]) => unknown;
  declare readonly destroy: (options?: TeardownOptions) => Promise<void>;
  declare readonly acquire: (options?: LeaseOptions) => unknown;
  declare readonly with: (use: (instance: unknown) => unknown, options?: LeaseOptions) => unknown;
  declare readonly keepAlive: () => Lease<undefined>;

  constructor(cell: Cell) {
    const peek = () => cell.operations.peek();
    const create = (...args: unknown[]) => cell.operations.create(...args);
    const destroy: this["destroy"] = (options) => cell.operations.destroy(options);
    const acquire: this["acquire"] = (options) => cell.operations.acquire(options);
    const withLease: this["with"] = (use, options) => runWith(cell, use, options);
    const keepAlive = () => cell.operations.keepAlive();
    // Through constants: V8 puts a function literal that is assigned to a property in the old
    // generation, which is slow, and drags the whole cell there.
    this[engineKey] = cell;
    this.get = cell.get;
    this.peek = peek;
    this.create = create;
    this.destroy = destroy;
    this.acquire = acquire;
    this.with = withLease;
    this.keepAlive = keepAlive;
  }

  get name(): string {
    return nameOf(this[engineKey]);
  }

  get state(): State {
    return this[engineKey].operations.state;
  }

  /** What Node's console shows, in place of the internals. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `[singleton "${this.name}": ${this.state}]`;
  }
}

type Use = (instance: unknown) => unknown;

function runWith(cell: Cell, use: Use, options: LeaseOptions | undefined): unknown {
  const { waits } = cell.definition.threading;
  const isSimple =
    options === undefined && cell.operations === cell.slot && typeof use === "function";
  const node = isSimple && nodeAtHand(cell);
  if (!node)
    return waits
      ? withLater(cell, use, options)
      : useLease(leaseFor(cell, use, options) as Lease<unknown>, use);
  // The same, without making a lease object and a promise of it.
  const lease = { value: (node.stage as Live).view, release: addLease(node) };
  markBusy(cell);
  return waits ? useLater(lease, use) : useLease(lease, use);
}

function leaseFor(cell: Cell, use: unknown, options: LeaseOptions | undefined) {
  if (typeof use === "function") return cell.operations.acquire(options);
  throw invalidOption(nameOf(cell), "the argument of with()", "a function", use);
}

function withLater(cell: Cell, use: Use, options?: LeaseOptions): Promise<unknown> {
  try {
    return useLater(leaseFor(cell, use, options), use);
  } catch (error) {
    return Promise.reject(error);
  }
}

async function useLater(given: Held | Promise<Held>, use: Use): Promise<unknown> {
  const lease = await given;
  try {
    const result = use(lease.value);
    return isThenable(result) ? await result : result;
  } finally {
    lease.release();
  }
}
