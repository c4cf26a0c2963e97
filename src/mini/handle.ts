import { miniKey } from "../contract/mini.js";
import type { Lease, LeaseOptions, State } from "../contract/types.js";
import { useLease } from "../support/leases.js";
import { aids } from "./aids.js";
import type { Holder } from "./records.js";

type Use = (instance: unknown) => unknown;

/** Its methods work detached, and go through the holder, so an older handle follows a redefinition. */
export class Handle {
  declare readonly [miniKey]: Holder;
  declare readonly name: string;
  declare readonly get: () => unknown;
  readonly peek = () => this[miniKey].operations.peek();
  readonly create = (...args: unknown[]) => this[miniKey].operations.create(...args);
  readonly destroy = (...args: [LeaseOptions?]) => this[miniKey].operations.destroy(...args);
  readonly acquire = (...args: [LeaseOptions?]) => this[miniKey].operations.acquire(...args);
  readonly with = (use: Use, options?: LeaseOptions) => {
    const lease = () => {
      aids?.checkCallback(this[miniKey], use);
      return this.acquire(options) as Lease<unknown>;
    };
    if (!this[miniKey].newest.threading.waits) return useLease(lease(), use);
    return (async () => useLease(await lease(), use))();
  };

  constructor(holder: Holder) {
    this[miniKey] = holder;
    this.name = holder.name;
    this.get = holder.getter;
  }

  get state(): State {
    return this[miniKey].operations.state;
  }
}
