/** What each error says after the singleton's name: what happened, and what to do. */
import type { ErrorCode } from "../contract/errors.js";
import { probe } from "../platform/probe.js";

export type Named = { readonly name?: string };

export type Extra = { cause?: unknown; path?: readonly string[] };

export const needsMain = (feature: string) =>
  `needs "policy-singleton" for ${feature}, not "policy-singleton/mini".`;

export function explain(code: ErrorCode, topic: string, { cause, path }: Extra = {}): string {
  switch (`${code}: ${topic}`) {
    case "CONFIGURATION: async":
      return "has a create that gives a promise. Add threading: threading.async.";
    case "CONFIGURATION: dispose":
      return "needs dispose to be a function, or the name of a method of its instance.";
    case "CONFIGURATION: provide":
      return "needs its threading policy's provide() to give an object such as { value }.";
    case "CONFIGURATION: invalidate":
      return "was given its view in invalidate(). Pass the instance itself, or nothing.";
    case "CONFIGURATION: handle":
      return 'needs a handle of "policy-singleton/mini". Import it from where the handle is from.';
    case "DEAD_REFERENCE: destroyed":
      return "was destroyed. Use create(), or deadReference.phoenix.";
    case "DEAD_REFERENCE: destroy":
      return "was destroyed during its create. Await get() first.";
    case "DEAD_REFERENCE: invalidate":
      return "was invalidated during its create. Try again.";
    case "DEAD_REFERENCE: dispose":
      return "is used by its dispose. Use peek().";
    case "IN_USE: async":
      return "is in use. Try again, or use threading.async.";
    case "NOT_CREATED: get":
      return "has no instance. Await get() first.";
    case "CIRCULAR_DEPENDENCY: create":
      return `is used by its create: ${path?.join(" -> ")}. Use it afterwards.`;
    case "DISPOSE_FAILED: dispose":
      return `failed in its dispose: ${probe(cause, "message") ?? "see the cause."}`;
    default:
      return needsMain(topic);
  }
}
