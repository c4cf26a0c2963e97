import type { AccessPolicy, BuiltIn, Slot, Unchanged } from "../../contract/policies.js";
import { invalidOption } from "../../support/checks.js";
import { createProxy, thenability } from "./proxy.js";

const objectProxy = (slot: Slot) =>
  slot.memo("policy-singleton.forwarding", () => createProxy(slot, {}));

// A bound function can be called and constructed, and has no fixed property to contradict.
const functionProxy = (slot: Slot) =>
  slot.memo("policy-singleton.callable", () => createProxy(slot, Object.bind(undefined)));

export const forwarding: BuiltIn<
  "forwarding",
  AccessPolicy<
    Unchanged,
    object | "access.forwarding needs an object: wrap the primitive in one, or use access.direct"
  >
> = {
  axis: "access",
  name: "forwarding",
  standIn: objectProxy,
  expose(instance, slot) {
    thenability(slot).seen ||= "then" in Object(instance);
    if (Object(instance) === instance) return objectProxy(slot);
    const expected = "an object for access.forwarding (or use access.direct)";
    throw invalidOption(slot.name, "its instance", expected, instance);
  },
};

export const callable: BuiltIn<
  "callable",
  AccessPolicy<
    Unchanged,
    // biome-ignore lint/complexity/noBannedTypes: any function or class will do.
    Function | "access.callable needs a function: use access.forwarding for an object"
  >
> = {
  axis: "access",
  name: "callable",
  standIn: functionProxy,
  expose(instance, slot) {
    thenability(slot).seen ||= "then" in Object(instance);
    if (typeof instance === "function") return functionProxy(slot);
    const expected = "a function for access.callable (or use access.forwarding)";
    throw invalidOption(slot.name, "its instance", expected, instance);
  },
};
