import { type ErrorCode, SingletonError } from "../contract/errors.js";
import { aids } from "./aids.js";
import type { Extra, Named } from "./messages.js";

/** The code and the `topic` pick the explanation in messages.ts, and stand for it without that. */
export const errorOf = (named: Named, code: ErrorCode, topic: string, extra?: Extra) =>
  new SingletonError(
    code,
    named.name ?? "unnamed",
    aids?.explain(code, topic, extra) ?? `${code}: ${topic}`,
    extra,
  );

export const refusal = (named: Named, topic: string) => errorOf(named, "CONFIGURATION", topic);

export const dead = (named: Named, topic: string) => errorOf(named, "DEAD_REFERENCE", topic);

export const report = (error: unknown) => console.error(error);
