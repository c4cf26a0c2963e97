/** Loads `pg`, an optional peer, no sooner than it is needed. */

import { SingletonError } from "../../../contract/errors.js";
import { describeError } from "../../../support/describe.js";
import type { Connection } from "./connection.js";
import { nativeClientError, redact } from "./errors.js";
import type { Reply } from "./sql.js";

interface Result {
  readonly rows: readonly Partial<Reply>[];
}

/** What the policy uses of a `pg.Client`. Spelt out, so that no declaration imports `pg`. */
export interface Client {
  readonly password?: unknown;
  readonly connection: { readonly stream: { destroy(): void; unref?(): void } };
  connect(): Promise<unknown>;
  /** A text of several statements has a result for each. */
  query(text: string): Promise<Result | Result[]>;
  end(): Promise<void>;
  on(event: "error", listener: (error: unknown) => void): unknown;
}

/** A client that is not connected yet. */
export async function createClient(name: string, connection: Connection): Promise<Client> {
  const { default: pg } = await import("pg").catch((cause) => {
    const detail = `uses leader(), which needs the package "pg". Run: npm install pg (${describeError(cause)})`;
    throw new SingletonError("CONFIGURATION", name, detail, { cause });
  });
  let client: Client;
  try {
    client = new pg.Client(connection as object) as Client;
  } catch (error) {
    const cause = redact(error, undefined);
    const detail = `has a connection that pg cannot read: ${cause.message}. Correct it, and percent-encode the password in a connection string.`;
    throw new SingletonError("CONFIGURATION", name, detail, { cause });
  }
  if (!client.connection) throw nativeClientError(name);
  return client;
}
