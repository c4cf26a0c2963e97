/** Terms in PostgreSQL: one row for each name. Only digests and numbers get into a statement. */
import { SingletonError } from "../contract/errors.js";
import { type Connection, checkConnection } from "../policies/threading/leader/connection.js";
import { sessionError } from "../policies/threading/leader/errors.js";
import type { LeaderStore } from "../policies/threading/store-leader/store.js";
import { unknownOption } from "../support/checks.js";
import { describeError } from "../support/describe.js";
import { digest, keyOf, wholeMs } from "./format.js";
import { Line } from "./postgres-line.js";

/** The options of `postgresStore()`. */
export interface PostgresStoreOptions {
  /** A connection string or `pg`'s client config, for the primary or a pooler in front of it. */
  readonly connection: string | object | undefined;
  /** `"name"` or `"schema.name"`, in exact case. The default is `"policy_singleton_terms"`. */
  readonly table?: string | undefined;
}

const createSql = (table: string) =>
  `create table if not exists ${table} (name text primary key, holder text not null, token bigint not null, expires_at timestamptz not null)`;

/** `not exists` spares a standby's claim the row lock, and so a write. `on conflict` decides. */
const claimSql = (table: string, key: string, holder: string, ms: number) => `
insert into ${table} as term (name, holder, token, expires_at)
select '${key}', '${holder}', (extract(epoch from clock_timestamp()) * 1000000)::bigint,
  clock_timestamp() + interval '${ms} milliseconds'
where not exists (
  select from ${table} where name = '${key}' and holder <> '${holder}' and expires_at > clock_timestamp())
on conflict (name) do update set
  holder = excluded.holder,
  token = case when term.holder = excluded.holder and term.expires_at > clock_timestamp()
    then term.token else greatest(term.token + 1, excluded.token) end,
  expires_at = clock_timestamp() + interval '${ms} milliseconds'
where term.holder = excluded.holder or term.expires_at <= clock_timestamp()
returning token::text`;

const releaseSql = (table: string, key: string, holder: string) =>
  `update ${table} set expires_at = 'epoch' where name = '${key}' and holder = '${holder}'`;

/** A release comes with no `ttlMs`, so it has the patience of the default. */
const releaseTtlMs = 10_000;

const stateOf = (error: unknown) => String(Object(error).code);
const missingTable = "42P01";
/** What the loser of a race to create the table is told. */
const createdByAnother = /^(23505|42P07|42710)$/;
/** No such schema, no right to the table, or a table of another shape. */
const unfitTable = /^(3F000|42(P01|P10|703|804|809|883)|22P02|22001|22003|23502)$/;

function storeError(name: string, table: string, cause: unknown): SingletonError {
  if (cause instanceof SingletonError) return reworded(cause);
  const [state, message] = [stateOf(cause), describeError(cause)];
  if (state === "25006") {
    const detail = `is connected to a PostgreSQL that is read-only: ${message}. Connect to the primary.`;
    return new SingletonError("CONFIGURATION", name, detail, { cause });
  }
  if (unfitTable.test(state) || (state === "42501" && !message.includes("database"))) {
    const detail = `cannot use or create its table: ${message}. Choose another table, or have this run: ${createSql(table)}; grant select, insert, update on ${table} to <user>;`;
    return new SingletonError("CONFIGURATION", name, detail, { cause });
  }
  return sessionError(name, cause, undefined);
}

/** The checks that are shared with `leader()` speak of it. */
function reworded(error: SingletonError): SingletonError {
  const detail = error.message.slice(error.singleton.length + 3);
  const swap = (text: string) => text.replace(/^(uses )?leader\(\)/, "$1postgresStore()");
  const extra = error.cause ? { cause: error.cause } : undefined;
  return new SingletonError(error.code, swap(error.singleton), swap(detail), extra);
}

function quoteTable(table: unknown): string {
  if (typeof table === "string" && /^([a-z_]\w{0,62}\.)?[a-z_]\w{0,62}$/i.test(table)) {
    return `"${table.replace(".", '"."')}"`;
  }
  const detail =
    'needs table to be "name" or "schema.name", each of at most 63 letters, digits and underscores, with no digit first.';
  throw new SingletonError("CONFIGURATION", "postgresStore()", detail);
}

/**
 * Keeps terms in a PostgreSQL table, which it creates if it may. It opens a connection of its own,
 * directly or through a pooler in any mode, and needs the package `pg`.
 */
export function postgresStore(options: PostgresStoreOptions): LeaderStore {
  let connection: Connection;
  try {
    connection = checkConnection(options?.connection);
  } catch (error) {
    throw error instanceof SingletonError ? reworded(error) : error;
  }
  const known = ["connection", "table"];
  for (const option of Object.keys(options)) {
    if (!known.includes(option)) throw unknownOption("postgresStore()", option, known);
  }
  const table = quoteTable(options.table ?? "policy_singleton_terms");
  const line = new Line(connection);

  return {
    async claim(name, holder, ttlMs) {
      const statement = claimSql(table, keyOf(name), digest(holder), wholeMs(name, ttlMs));
      try {
        const row = await line.run(name, statement, ttlMs).catch(async (error) => {
          if (stateOf(error) !== missingTable) throw error;
          await line.run(name, createSql(table), ttlMs).catch((failure) => {
            if (!createdByAnother.test(stateOf(failure))) throw failure;
          });
          return line.run(name, statement, ttlMs);
        });
        return row && BigInt(String(row.token));
      } catch (error) {
        throw storeError(name, table, error);
      }
    },
    async release(name, holder) {
      try {
        await line.run(name, releaseSql(table, keyOf(name), digest(holder)), releaseTtlMs);
      } catch (error) {
        if (stateOf(error) !== missingTable) throw storeError(name, table, error);
      }
    },
  };
}
