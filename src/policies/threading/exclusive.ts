import { SingletonError } from "../../contract/errors.js";
import type { BuiltIn, Slot, ThreadingPolicy } from "../../contract/policies.js";
import { makeLease, useLease } from "../../support/leases.js";
import { Holds } from "./holds.js";
import { Line } from "./line.js";
import { createMethodView, type MethodView, thenView } from "./method-view.js";

type Members = Record<string, unknown> | undefined;

const holdsOf = (slot: Slot) =>
  slot.memo("policy-singleton.exclusive.holds", () => new Holds(slot));

const lineOf = (slot: Slot) => slot.memo("policy-singleton.exclusive.line", () => new Line(slot));

function createView(slot: Slot): object {
  const call = async (method: string, args: unknown[]) =>
    useLease(await lineOf(slot).join(undefined, holdsOf(slot)), (instance) => {
      const member = (instance as Members)?.[method];
      if (typeof member === "function") return member.apply(instance, args);
      const detail = `has no method "${method}". Read other members under a lease, with with().`;
      throw new SingletonError("CONFIGURATION", slot.name, detail);
    });
  return createMethodView(call, (method) => {
    const instance = slot.peek() as Members;
    return instance === undefined || typeof instance?.[method] === "function";
  });
}

export const exclusive: BuiltIn<"exclusive", ThreadingPolicy<true, MethodView>> = {
  axis: "threading",
  name: "exclusive",
  waits: true,
  follows: true,
  wrap(slot) {
    const view = () => slot.memo("policy-singleton.exclusive.view", () => createView(slot));
    return {
      get: () => thenView(slot, slot.get(), view),
      create: (...args) => thenView(slot, slot.create(...args), view),
      keepAlive: () => makeLease(undefined, holdsOf(slot).add(slot.keepAlive())),
      peek: () => (slot.hasInstance ? view() : undefined),
      acquire: (options) => lineOf(slot).join(options),
    };
  },
};
