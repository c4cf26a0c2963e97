/** The policy on the main thread. */

import type { Operations, Slot, ThreadingPolicy } from "../../../contract/policies.js";
import type { Threads } from "../../../platform/threads.js";
import { makeLease } from "../../../support/leases.js";
import { createMethodView, thenView } from "../method-view.js";
import { Caller, methodOf } from "./caller.js";
import { announce, publish } from "./directory.js";
import { viewAsInstanceError } from "./messages.js";

export function ownerSide(threads: Threads): Pick<ThreadingPolicy, "wrap" | "provide"> {
  return {
    async provide(build, slot) {
      const provision = await build();
      announce(threads, slot);
      return provision;
    },
    wrap(slot) {
      publish(threads, slot);
      return { ...slot.memo("policy-singleton.shared.owner", () => operationsOf(slot)) };
    },
  };
}

function operationsOf(slot: Slot): Partial<Operations> {
  const caller = new Caller(slot);
  const view = createMethodView(
    (method, args) => caller.call(method, args),
    (method) => !slot.hasInstance || !!methodOf(slot.peek(), method),
  );
  const toView = () => view;
  return {
    get: () => thenView(slot, slot.get(), toView),
    create: (...args) => thenView(slot, slot.create(...args), toView),
    peek: () => (slot.hasInstance ? view : undefined),
    acquire: async (options) => makeLease(view, caller.hold(await slot.acquire(options))),
    keepAlive: () => makeLease(undefined, caller.holds.add(slot.keepAlive())),
    invalidate(instance) {
      if (instance === view) throw viewAsInstanceError(slot.name);
      slot.invalidate?.(instance);
    },
  };
}
