/** The policy's errors. None quotes a text that it was given, or holds a driver's own error. */
import { SingletonError } from "../../../contract/errors.js";
import { describeValue } from "../../../support/describe.js";
import { redact } from "../leader/errors.js";

/** A string in the wrong place may be a connection string. */
export function kindOf(value: unknown): string {
  return typeof value === "string" ? "a value of type string" : describeValue(value);
}

export function optionError(detail: string): SingletonError {
  return new SingletonError("CONFIGURATION", "storeLeader()", detail);
}

/** What a store threw. The library's own stores have said what to do already. */
export function storeError(name: string, error: unknown): SingletonError {
  if (error instanceof SingletonError) return error;
  const { message } = redact(error, undefined);
  const cause = redact(error, /:\/\/[^\s:/]*:(\S+)@/.exec(message)?.[1]);
  const detail = `cannot reach its store: ${cause.message}. Check the store, and how it is connected.`;
  return new SingletonError("UNREACHABLE", name, detail, { cause });
}

export function nonsenseError(name: string, answer: unknown): SingletonError {
  const detail = `has a store whose claim() gave ${kindOf(answer)}. Have it give the term's token as a bigint, or undefined if another holder has the term.`;
  return new SingletonError("CONFIGURATION", name, detail);
}

export function silenceError(name: string, ms: number): SingletonError {
  const detail = `had no answer from its store for ${ms} ms. Check the store, the network and what may block this process, or raise ttlMs.`;
  return new SingletonError("UNREACHABLE", name, detail);
}

export function lostTermError(name: string): SingletonError {
  const detail =
    "lost the lead, because its store no longer has its term. Check whether the store lost data, or its clock jumped.";
  return new SingletonError("UNREACHABLE", name, detail);
}
