/** Carries what was thrown to another thread. A structured clone would drop `code` and `name`. */

import { type ErrorCode, SingletonError } from "../../../contract/errors.js";
import { describeValue } from "../../../support/describe.js";

/** A value as it is, or an error taken apart. */
export type Packed = { readonly value: unknown } | PackedError;

interface PackedError {
  /** The nearest class that every thread has. */
  readonly type: string;
  /** The properties, each with whether it is enumerable. */
  readonly members: [key: string, value: Packed, enumerable: boolean][];
  /** Those of an `AggregateError`. */
  errors?: Packed[];
}

const classes: Record<string, ErrorConstructor> = {
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
};

/** Read even where they are inherited, as those of a `DOMException` are. */
const essentials = ["name", "message", "stack", "code", "cause"];

/** Errors nested deeper than this are described, so that both threads have the stack for them. */
const deepestNesting = 32;

function isError(value: unknown): value is Error {
  // By tag as well, because an error of another realm is no instance of this realm's `Error`.
  return value instanceof Error || Object.prototype.toString.call(value) === "[object Error]";
}

function typeOf(error: Error): string {
  if (error instanceof SingletonError) return "SingletonError";
  if (error instanceof AggregateError) return "AggregateError";
  return Object.entries(classes).find(([, type]) => error instanceof type)?.[0] ?? "Error";
}

/** Throws only for a value that is not an error and cannot be cloned. */
export function pack(thrown: unknown, seen = new Map<Error, Packed>(), depth = 0): Packed {
  if (!isError(thrown)) {
    // Only a trial, since the clone would no longer show which of its parts are buffers.
    structuredClone(thrown);
    return { value: thrown };
  }
  const known = seen.get(thrown);
  if (known) return known;
  if (depth > deepestNesting) return { value: "[an error nested too deeply to be cloned]" };

  const packed: PackedError = { type: typeOf(thrown), members: [] };
  seen.set(thrown, packed);
  const packPart = (read: () => unknown): Packed => {
    let part: unknown;
    try {
      part = read();
      return pack(part, seen, depth + 1);
    } catch {
      return { value: `[${part ? describeValue(part) : "a value"} that cannot be cloned]` };
    }
  };
  const enumerable = Object.keys(thrown);
  for (const key of new Set([...essentials.filter((each) => each in thrown), ...enumerable])) {
    packed.members.push([key, packPart(() => Reflect.get(thrown, key)), enumerable.includes(key)]);
  }
  if (thrown instanceof AggregateError && Array.isArray(thrown.errors)) {
    packed.errors = Array.from(thrown.errors, (error) => packPart(() => error));
  }
  return packed;
}

function blank(type: string): Error {
  // Its code and its singleton are among the members.
  if (type === "SingletonError") return new SingletonError("" as ErrorCode, "", "");
  return type === "AggregateError" ? new AggregateError([]) : new (classes[type] ?? Error)();
}

export function unpack(packed: Packed, seen = new Map<Packed, Error>()): unknown {
  if ("value" in packed) return packed.value;
  const known = seen.get(packed);
  if (known) return known;
  const error = blank(packed.type);
  seen.set(packed, error);
  for (const [key, member, enumerable] of packed.members) {
    const value = unpack(member, seen);
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  }
  if (packed.errors) {
    (error as AggregateError).errors = packed.errors.map((each) => unpack(each, seen));
  }
  return error;
}
