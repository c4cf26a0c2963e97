/** How every store writes a name, a holder and a duration. Running versions share this. */
import { createHash } from "node:crypto";
import { SingletonError } from "../contract/errors.js";

/** 32 hex digits. JSON keeps apart the lone surrogates that UTF-8 would merge. */
export function digest(text: string): string {
  return createHash("sha256").update(JSON.stringify(text)).digest("hex").slice(0, 32);
}

/** Letters, digits, `_` and `-` only: a hint for people, then the digest that tells names apart. */
export function keyOf(name: string): string {
  return `${name.slice(0, 32).replace(/\W/g, "_")}-${digest(name)}`;
}

/** Rounded up, so that a term never ends sooner than its holder thinks. */
export function wholeMs(name: string, ttlMs: number): number {
  if (typeof ttlMs === "number" && ttlMs > 0 && ttlMs < 2 ** 31) return Math.ceil(ttlMs);
  const detail = "needs ttlMs to be a number of milliseconds above 0 and below 2 ** 31.";
  throw new SingletonError("CONFIGURATION", name, detail);
}
