/**
 * What threads say to each other. They may run different versions of the library, so this is a
 * format: a change that another version would misread needs a new `protocol`. `Hello` and
 * `Refusal` are how a mismatch is found, and never change. What is marked as an addition is
 * unknown to the first release, which ignores it or answers it in a way that can be told apart.
 */
import type { Port } from "../../../platform/threads.js";

export const protocol = 1;

export const helloType = "policy-singleton.connect";

/** A worker's message to the main thread. The rest of the conversation is on `port`. */
export interface Hello {
  readonly type: typeof helloType;
  readonly protocol: number;
  readonly name: string;
  readonly port: Port;
}

/** The only message on a port that the main thread does not take. It has read nothing from it. */
export type Refusal = ["undefined"] | ["incompatible", protocol: number];

/** What a worker can ask for, apart from a method. */
export const ask = {
  get: 1,
  start: 2,
  /** Takes the arguments of `create`. */
  create: 3,
  /** Takes `timeoutMs`; its result is the state afterwards. */
  destroy: 4,
  /** The request's id is the lease's. */
  acquire: 5,
  keepAlive: 6,
  /** Gives back the lease with this id, or stops waiting for it. Has no answer. */
  release: 7,
  /** Its result is the ids of the requests that are still running. */
  audit: 8,
  /** Additions, whose result is `Done`. The first release takes any unknown number for `audit`. */
  invalidate: 9,
  refresh: 10,
} as const;

/**
 * Arrays, and flat ones, because they are the quickest to clone. A string is a method's name. A
 * request or a reply may have, as an addition, a property `buffers`: the `Uint8Array`s in it that were `Buffer`s.
 */
export type Request = [id: number, what: string | number, ...args: unknown[]];

/** What the main thread can say on a port that it has taken. */
export const say = {
  result: 1,
  /** With what was thrown, as `pack` gives it. */
  failure: 2,
  /** The request has arrived, and its answer may take any time. Not sent for a method. */
  received: 3,
  /**
   * The first message. Has an `Int32Array` on shared memory: the current generation. As an addition,
   * a second follows it: the newest generation that ended and was not merely replaced.
   */
  welcome: 4,
  /** The instance that this worker got from `get` or `create` has gone, or is about to. */
  gone: 5,
  /** A request could not be read, not even its id. */
  garbled: 6,
} as const;

/** `id` is 0 where the message answers no request. */
export type Reply = [what: number, id: number, value?: unknown, more?: unknown];

/**
 * The result of `get`, `start`, `create` and `acquire`. The generation counts up from 1 whenever an
 * instance goes with no successor in its place, and is 0 here if this one has gone already. An override is not `real`.
 */
export type Sighting = [generation: number, real: boolean];

/** The result of a request that was added later. It is no array, as that of `audit` is. */
export interface Done {
  readonly sighting: Sighting;
}
