/** Defines the singleton of one key, and follows its instances. */
import { SingletonError } from "../../contract/errors.js";
import { fileAsOccupied, fileAsVacant, find, markKnown } from "./directory.js";
import type { Member, SomeHandle } from "./records.js";
import { awaitingRoom, beginLeaving, disposersAwaitedBy, enter, leave } from "./room.js";
import { leadToKey } from "./slot.js";

/** Defines it from the family's newest recipe. An instance that it has stays, as on a hot reload. */
export function define(member: Member): void {
  const { family, name } = member;
  const { engine, recipe } = family;
  const { settings, max } = recipe;
  const { create, threading, attempt, access } = settings;
  const mayWait = threading.waits && max < Infinity;
  member.inner = engine.define(
    {
      ...settings,
      name,
      family: family.slot,
      attempt: mayWait ? [awaitingRoom(member, max), ...attempt] : attempt,
      create(context) {
        member.createdFor = member.key;
        return create(context, member.key);
      },
      awaitedBy: (node) => (mayWait ? disposersAwaitedBy(family, node) : undefined),
      track(node, phase) {
        if (phase === "creating") onBirth(member, node);
        else if (phase === "disposing") beginLeaving(family, node);
        else onEnd(member, node);
      },
    },
    member.slot,
  ) as SomeHandle;
  member.slot = engine.slotOf(member.inner, name, "its handle");
  member.recipe = recipe;
  // Such policies give out views and proxies, which call the slot and outlast the instance.
  if (threading.wrap || access.standIn) {
    member.missed = true;
    leadToKey(member, currentOf);
    // One that also provides the instance keeps a lock or a connection for the slot.
    if (threading.wrap && threading.provide) markKnown(member);
  }
}

/** The member that stands for this one's key now: itself, unless the family has forgotten it. */
export function currentOf(member: Member): Member {
  if (member.listed) return member;
  const { family, id } = member;
  const other = find(family, id);
  if (other) return other;
  if (member.recipe !== family.recipe) define(member);
  family.adopt?.(member);
  return member;
}

function onBirth(member: Member, node: number): void {
  if (isOusted(member)) {
    const detail =
      "was asked for through a slot that a policy kept after the key's instance had gone. Use the key's handle.";
    throw new SingletonError("IN_USE", member.name, detail);
  }
  fileAsOccupied(member);
  enter(member, node);
}

function onEnd(member: Member, node: number): void {
  const { family, slot } = member;
  const failed = !family.room.leaving.has(node);
  leave(family, node);
  if (isOusted(member)) return;
  const { nodes, queued } = family.engine.look(slot);
  // The slot keeps the failure for `inspect()`, and an attempt policy such as `cooldown` its count.
  if (failed) member.missed = true;
  if (failed && member.recipe.settings.attempt.length) member.known = true;
  if (nodes.some(({ phase }) => phase !== "unborn")) return;
  // What waits for the next instance waits on this slot.
  if (nodes.length || queued) member.known = true;
  fileAsVacant(member);
}

function isOusted(member: Member): boolean {
  return !member.listed && !!find(member.family, member.id);
}
