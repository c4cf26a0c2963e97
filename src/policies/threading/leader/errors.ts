/** The policy's errors. None holds an error of `pg` itself, which may have a password in it. */

import { SingletonError } from "../../../contract/errors.js";
import { describeError } from "../../../support/describe.js";
import { marker } from "./sql.js";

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

/** PgBouncer has one SQLSTATE for all it says, so only the words tell a refusal from an outage. */
const poolerRefusal =
  /authentication failed|no such (user|database)|permission denied|does not exist|login rejected|(SSL|connection|certificate) required|unsupported startup parameter/;

export function sessionError(name: string, error: unknown, password: unknown): SingletonError {
  const cause = redact(error, password);
  const message = describeError(error);
  const fromPooler = cause.code === "08P01";
  if (fromPooler && message.includes("statement pooling")) return poolerError(name, { cause });
  // A heartbeat has reached a session in which the marker was never set.
  if (cause.code === "42704" && message.includes(marker)) return poolerError(name, { cause });
  const refused = fromPooler ? poolerRefusal.test(message) : refusal.test(String(cause.code));
  if (refused || mismatch.test(message)) {
    const detail = `was refused by PostgreSQL: ${cause.message}. Check the user, password, database, ssl and options of its connection, and the user's permissions.`;
    return new SingletonError("CONFIGURATION", name, detail, { cause });
  }
  const detail = `cannot reach PostgreSQL: ${cause.message}. Check the server, and the host and port of its connection.`;
  return new SingletonError("UNREACHABLE", name, detail, { cause });
}

/** Whether the server ended the session because this process was too busy to go on with it. */
export function isEviction(error: unknown): boolean {
  return Object(Object(error).cause).code === "25P03";
}

export function silenceError(name: string, ms: number, option: string): SingletonError {
  const detail = `had no answer from PostgreSQL for ${ms} ms. Check the server, the network and what may block this process, or raise ${option}.`;
  return new SingletonError("UNREACHABLE", name, detail);
}

export function poolerError(name: string, extra?: { cause: unknown }): SingletonError {
  const detail =
    "cannot keep a PostgreSQL transaction open, so it cannot hold a lock. Connect directly, or through a pooler in session or transaction mode.";
  return new SingletonError("CONFIGURATION", name, detail, extra);
}

export function readReplicaError(name: string): SingletonError {
  const detail =
    "is connected to a read replica, whose locks no other server sees. Connect to the primary.";
  return new SingletonError("CONFIGURATION", name, detail);
}

export function nativeClientError(name: string): SingletonError {
  const detail =
    "uses leader(), which cannot cut a silent connection of pg's native client. Unset NODE_PG_FORCE_NATIVE, and use pg.native where the app needs it.";
  return new SingletonError("CONFIGURATION", name, detail);
}
