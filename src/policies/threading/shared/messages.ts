/** The errors of a shared singleton. */

import { SingletonError } from "../../../contract/errors.js";
import { describeError } from "../../../support/describe.js";
import { protocol } from "./protocol.js";

const cloneable = "Use plain data: no functions, symbols or handles.";

/** `what` is a method's name, or else stands for `create`, the one other request with data. */
function callName(what: string | number): string {
  return `${typeof what === "string" ? what : "create"}()`;
}

export function noMethodError(singleton: string, method: string): SingletonError {
  const detail = `has no method "${method}". Only the instance's methods are shared: add one that returns what you need.`;
  return new SingletonError("CONFIGURATION", singleton, detail);
}

export function argumentError(
  singleton: string,
  what: string | number,
  cause: unknown,
): SingletonError {
  const detail = `cannot send the arguments of ${callName(what)} to the main thread: ${describeError(cause)} ${cloneable}`;
  return new SingletonError("CONFIGURATION", singleton, detail, { cause });
}

export function outcomeError(
  singleton: string,
  what: string | number,
  outcome: "returned" | "threw",
  cause: unknown,
): SingletonError {
  const detail = `ran ${callName(what)}, but cannot send what it ${outcome} to the worker: ${describeError(cause)} ${cloneable}`;
  return new SingletonError("CONFIGURATION", singleton, detail, { cause });
}

export function garbledError(singleton: string, what: string | number): SingletonError {
  const detail = `lost the arguments or the result of ${callName(what)}: the other thread could not read them. Use plain data that is not nested so deeply.`;
  return new SingletonError("CONFIGURATION", singleton, detail);
}

export function undefinedError(singleton: string, timeoutMs: number): SingletonError {
  const detail = `was not defined on the main thread within ${timeoutMs} ms. Import the module that defines it there too. A subclass of Singleton() also needs \`static { this.peek(); }\`.`;
  return new SingletonError("UNREACHABLE", singleton, detail);
}

export function silenceError(singleton: string, timeoutMs: number): SingletonError {
  const detail = `got no answer from the main thread within ${timeoutMs} ms. Keep that thread from blocking, or use shared.with({ timeoutMs }).`;
  return new SingletonError("UNREACHABLE", singleton, detail);
}

export function incompatibleError(singleton: string, theirs: number): SingletonError {
  const detail = `is defined on the main thread by an incompatible copy of policy-singleton (thread protocol ${theirs}, here ${protocol}). Install a single version of it.`;
  return new SingletonError("UNREACHABLE", singleton, detail);
}

export function abandonedLeaseError(singleton: string, byShutdown: boolean): SingletonError {
  const detail = "was torn down in this thread while acquire() waited. Await that first.";
  return new SingletonError(byShutdown ? "SHUT_DOWN" : "DEAD_REFERENCE", singleton, detail);
}

export function disconnectedError(singleton: string): SingletonError {
  const detail = "lost its connection to the main thread. Try again if that is still running.";
  return new SingletonError("UNREACHABLE", singleton, detail);
}

export function oldRuntimeError(singleton: string): SingletonError {
  const detail = `cannot reach the main thread: this runtime (Node ${process.versions.node}) has no postMessageToThread(), which shared needs. Use Node 20.19 or a later 20, or 22.5 or later.`;
  return new SingletonError("CONFIGURATION", singleton, detail);
}

export function viewAsInstanceError(singleton: string): SingletonError {
  const detail =
    "was given its view as the second argument of invalidate(), but a view does not say which instance it came from. Leave it out, or use the invalidate() of create's context.";
  return new SingletonError("CONFIGURATION", singleton, detail);
}

export function oldMainThreadError(singleton: string, call: string): SingletonError {
  const detail = `is served on the main thread by an older policy-singleton, which has no ${call}(). Nothing was done. Install a single version of it.`;
  return new SingletonError("CONFIGURATION", singleton, detail);
}
