/**
 * Makes a slot lead to its key, as the key's handle does. Proxies and views call the slot and outlast
 * the instance, so this is what lets a family forget a key whose proxy may still be in use.
 */
import type { Slot } from "../../contract/policies.js";
import { find, markKnown } from "./directory.js";
import type { Member } from "./records.js";
import { noteUse } from "./room.js";

/** Registered, because another copy of the library may adopt the family. */
const memberKey = /* @__PURE__ */ Symbol.for("policy-singleton.keyed.member");

type KeySlot = Slot & { [memberKey]: Member };
type Method = (...args: unknown[]) => unknown;
type CurrentOf = (member: Member) => Member;

/** The calls of a proxy or a view that count as a use, as one through the handle does. */
const uses = ["instance", "acquire"];
/** These need a forgotten member's definition and overrides to be up to date. */
const requests = [...uses, "get", "create", "start", "peek", "keepAlive"];

/** One for all, since a realm has one engine. */
let prototype: object | undefined;

const listedFor = (member: Member) => find(member.family, member.id) ?? member;

function answering({ [memberKey]: member }: KeySlot, lookUp: CurrentOf): Member {
  if (member.listed) return member;
  const current = lookUp(member);
  // What a policy now stores in the new slot may call the old one, which must go on leading there.
  if (current !== member) markKnown(current);
  return current;
}

function passOn(name: string, { get, value }: PropertyDescriptor, currentOf: CurrentOf) {
  const own: Method = get ?? value;
  const lookUp = requests.includes(name) ? currentOf : listedFor;
  const isUse = uses.includes(name);
  function callForKey(this: KeySlot, ...args: unknown[]) {
    const current = answering(this, lookUp);
    if (isUse) noteUse(current);
    else if (name === "keepAlive") markKnown(current);
    return own.apply(current.slot, args);
  }
  return get ? { get: callForKey } : { value: callForKey, writable: true };
}

function derive(base: object, currentOf: CurrentOf): object {
  const derived = Object.create(base);
  for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(base))) {
    if (name !== "constructor")
      Object.defineProperty(derived, name, passOn(name, descriptor, currentOf));
  }
  return derived;
}

/** `currentOf` gives the member that stands for a forgotten one's key. */
export function leadToKey(member: Member, currentOf: CurrentOf): void {
  const { slot } = member;
  if (memberKey in slot) return;
  prototype ??= derive(Object.getPrototypeOf(slot), currentOf);
  Object.defineProperty(Object.setPrototypeOf(slot, prototype), memberKey, { value: member });
}
