/**
 * A structured clone makes a `Buffer` a plain `Uint8Array`, and copies all the memory that it is a
 * window on: for a small one, Node's pool with the bytes of unrelated buffers.
 */
import { Buffer } from "node:buffer";
// Not by way of "node:util": on Node 24, importing that opens a standard stream.
import * as types from "node:util/types";

/** Whether a structured clone has nothing of what this object holds, or refuses the object. */
function isOpaque(value: object): boolean {
  if (ArrayBuffer.isView(value) || types.isProxy(value)) return true;
  if (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) return false;
  return (
    types.isDate(value) ||
    types.isRegExp(value) ||
    types.isBoxedPrimitive(value) ||
    types.isAnyArrayBuffer(value) ||
    types.isPromise(value)
  );
}

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;

/** The values that a structured clone of `value` goes on to clone. */
function contentsOf(value: object): unknown[] {
  if (isOpaque(value)) return [];
  if (types.isMap(value)) return [...Map.prototype.entries.call(value)].flat();
  if (types.isSet(value)) return [...Set.prototype.values.call(value)];
  return types.isNativeError(value) ? [value.cause] : Object.values(value);
}

function hasBuffer(value: object, seen: Set<object>): boolean {
  if (ArrayBuffer.isView(value)) return Buffer.isBuffer(value);
  let entered = false;
  for (const each of contentsOf(value)) {
    if (!isObject(each)) continue;
    // Only here, since most objects hold no other and so cannot be part of a cycle.
    if (!entered && seen.has(value)) return false;
    entered = true;
    seen.add(value);
    if (hasBuffer(each, seen)) return true;
  }
  return false;
}

/** Shared memory stays shared, and a buffer that is all of its memory needs no copy. */
function ownBytes(buffer: Buffer): Uint8Array {
  const memory = buffer.buffer;
  const asItIs = types.isSharedArrayBuffer(memory) || buffer.byteLength === memory.byteLength;
  return asItIs ? buffer : new Uint8Array(buffer);
}

/** Copies what leads to other objects, with each `Buffer` cut down and added to `buffers`. */
function copy(value: unknown, copies: Map<object, unknown>, buffers: Uint8Array[]): unknown {
  if (!isObject(value)) return value;
  if (copies.has(value)) return copies.get(value);
  const remember = <T>(made: T) => {
    copies.set(value, made);
    return made;
  };
  const next = (each: unknown) => copy(each, copies, buffers);

  if (ArrayBuffer.isView(value) && Buffer.isBuffer(value)) {
    const bytes = remember(ownBytes(value));
    buffers.push(bytes);
    return bytes;
  }
  // This also leaves alone what Node clones in a way of its own, such as a Blob or a KeyObject.
  if (!contentsOf(value).some(isObject)) return value;
  if (types.isMap(value)) {
    const map = remember(new Map());
    for (const [key, each] of Map.prototype.entries.call(value)) map.set(next(key), next(each));
    return map;
  }
  if (types.isSet(value)) {
    const set = remember(new Set());
    for (const each of contentsOf(value)) set.add(next(each));
    return set;
  }
  if (types.isNativeError(value)) {
    const { name, message, stack, cause } = value;
    const error = remember(Object.assign(new Error(message), { name, stack }));
    error.cause = next(cause);
    return error;
  }
  // With no prototype, a key "__proto__" is a key like any other.
  const members = remember(
    Object.setPrototypeOf(Array.isArray(value) ? Array(value.length) : {}, null),
  );
  for (const [key, each] of Object.entries(value)) members[key] = next(each);
  return members;
}

/** A message as it travels. A reader that knows nothing of `buffers` finds `Uint8Array`s. */
type Message = unknown[] & { buffers?: Uint8Array[] };

/** The message to post in place of `message`, which is not changed. */
export function packBuffers<T extends Message>(message: T): T {
  if (!message.some(isObject) || !hasBuffer(message, new Set())) return message;
  const buffers: Uint8Array[] = [];
  return Object.assign(copy(message, new Map(), buffers) as T, { buffers });
}

/** Makes `Buffer`s again, where they are, of those in a message that has arrived. */
export function reviveBuffers<T extends Message>(message: T): T {
  if (message.buffers) {
    for (const bytes of message.buffers) Object.setPrototypeOf(bytes, Buffer.prototype);
  }
  return message;
}
