/** The `connection` option. It may hold a password, so no message quotes it. */
import { createHash } from "node:crypto";
import { optionError } from "./errors.js";

/** The members of `pg`'s client config that the policy reads. All others pass through to `pg`. */
export interface Connection {
  readonly connectionString?: string | undefined;
  readonly host?: string | undefined;
  readonly port?: number | undefined;
  readonly database?: string | undefined;
  readonly stream?: unknown;
  readonly connectionTimeoutMillis?: number | undefined;
}

const example = "postgres://user:password@host:5432/database";

/** Refuses all that `pg` would quietly complete with a default host, where no other replica is. */
export function checkConnection(given: unknown): Connection {
  if (given === undefined || given === null || given === "") {
    throw optionError(
      `has no connection. Pass a string such as ${example}, or pg's client config. If it comes from an environment variable, set that.`,
    );
  }
  // Read as a config, a URL would give its host and password, but not its user and database.
  const isText = typeof given === "string" || given instanceof URL;
  const connection = isText ? { connectionString: String(given) } : given;
  if (typeof connection !== "object" || "query" in connection) {
    throw optionError(
      "needs connection to be a connection string or pg's client config. It opens a session of its own, so pass the config in place of a pool or a client.",
    );
  }
  const { connectionString, host, stream } = connection as Connection;
  if (connectionString) checkConnectionString(connectionString);
  else if (!host && !stream) {
    throw optionError(
      "has a connection with neither host nor connectionString. If they come from environment variables, set those.",
    );
  }
  // Not a copy: `pg` makes secrets non-enumerable, in a pool's `options` for one.
  return connection;
}

function checkConnectionString(text: unknown): void {
  if (typeof text === "string" && /^(\/|socket:)/.test(text)) return;
  const url = typeof text === "string" && /^[a-z][\w+.-]*:\/\/([^/?#]*)([^?]*)(.*)$/is.exec(text);
  if (!url) throw optionError(`needs its connection string to have the form ${example}.`);
  const [, authority = "", path = "", query = ""] = url;
  // `pg` would take a piece of such a password for the host or the database, and errors name those.
  if (path.includes("@") || /^[^=]*@/.test(query)) {
    throw optionError(
      'has a connection string with "@" after its host. Percent-encode the user and the password with encodeURIComponent().',
    );
  }
  if (/(^|@)(:\d*)?$/.test(authority) && !/[?&]host=[^&]/.test(query)) {
    throw optionError(`has a connection string without a host. Write it as ${example}.`);
  }
}

const identities = /* @__PURE__ */ new Map<string, object>();

/** The same empty object for equal connections: policies can be compared, and show no secret. */
export function identityOf({ connectionString, host, port, database }: Connection): object {
  const address = JSON.stringify([connectionString, host, port, database]);
  const digest = createHash("sha256").update(address).digest("base64");
  const identity = identities.get(digest) ?? {};
  identities.set(digest, identity);
  return identity;
}
