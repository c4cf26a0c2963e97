/** The policy's errors. None holds an error of `pg` itself, which may have a password in it. */

import { SingletonError } from "../../../core/contract/errors.js";
import { describeError } from "../../../support/describe.js";

export function optionError(detail: string): SingletonError {
  return new SingletonError("CONFIGURATION", "leader()", detail);
}

/** The message and code of `error`, and nothing else, with `password` blanked out. */
export function redact(error: unknown, password: unknown): Error & { code: unknown } {
  const { code } = Object(error);
  // Node's error for a host whose addresses all refuse has a code but no message.
  let message = describeError(error) || String(code);
  if (typeof password === "string" && password) {
    for (const form of [encodeURIComponent(password), password]) {
      message = message.replaceAll(form, "***");
    }
  }
  return Object.assign(new Error(message), { code });
}

/** SQLSTATEs that no retry mends: bad credentials, no such database, no permission, a bad setting. */
const refusal = /^(28...|3D000|42501|42704|22023)$/;

/** What `pg` or TLS says, with no SQLSTATE, when the config does not suit the server. */
const mismatch = /^SASL:|does not support SSL|certificate/;

export function sessionError(name: string, error: unknown, password: unknown): SingletonError {
  const cause = redact(error, password);
  if (refusal.test(String(cause.code)) || mismatch.test(describeError(error))) {
    const detail = `was refused by PostgreSQL: ${cause.message}. Check the user, password, database, ssl and options of its connection, and the user's permissions.`;
    return new SingletonError("CONFIGURATION", name, detail, { cause });
  }
  const detail = `cannot reach PostgreSQL: ${cause.message}. Check the server, and the host and port of its connection.`;
  return new SingletonError("UNREACHABLE", name, detail, { cause });
}

export function silenceError(name: string, ms: number, option: string): SingletonError {
  const detail = `had no answer from PostgreSQL for ${ms} ms. Check the server, the network and what may block this process, or raise ${option}.`;
  return new SingletonError("UNREACHABLE", name, detail);
}

export function poolerError(name: string): SingletonError {
  const detail =
    "does not have a PostgreSQL session to itself, so it cannot hold a lock. Connect directly, or through a pooler in session mode.";
  return new SingletonError("CONFIGURATION", name, detail);
}

export function readReplicaError(name: string): SingletonError {
  const detail =
    "is connected to a read replica, whose locks no other server sees. Connect to the primary.";
  return new SingletonError("CONFIGURATION", name, detail);
}

export function oldServerError(name: string): SingletonError {
  const detail =
    "is in the election, but the server has no idle_session_timeout, so a frozen leader keeps the lock. Upgrade to PostgreSQL 14 or later.";
  return new SingletonError("CONFIGURATION", name, detail);
}

export function failedTermError(name: string, cause: unknown): SingletonError {
  const detail = `could not be created, so it leaves the lock to others and stands again: ${describeError(cause)}`;
  return new SingletonError("NOT_CREATED", name, detail, { cause });
}
