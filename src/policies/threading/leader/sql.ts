/**
 * The messages of a session. A pooler keeps a client on one server connection only for the length of
 * a transaction, so the lock and the settings belong to one that stays open while the lock is held.
 *
 * That transaction must hold back no vacuum. So it is READ COMMITTED, writes nothing, and binds no
 * parameter, whose portal would keep a snapshot. Only values that we computed go into the text.
 */

/** A setting of our own, whose value tells the transaction with the lock from any other. */
export const marker = "policy_singleton.holder";

/** The columns of all rows of one message. Text, since an app may have its own parsers for other types. */
export interface Reply {
  readonly answer?: "held" | "taken" | "read replica";
  readonly [marker]?: string;
  /** Whether `takeToken` can work for this user on this server. */
  readonly fences?: "true" | "false";
  readonly token?: string;
}

/** The most that the server's timeouts take. */
const longestMs = 2 ** 31 - 1;

/** What one session's messages are made of. */
export interface Claim {
  readonly key: bigint;
  /** The value of the marker. */
  readonly id: string;
  readonly silenceMs: number;
}

/** Marks the transaction, and has the server end the session of a frozen process, and no other. */
const settings = ({ id, silenceMs }: Claim) => `
  set local ${marker} = '${id}';
  set local statement_timeout = 0;
  set local idle_in_transaction_session_timeout = ${Math.min(silenceMs, longestMs)};
  select set_config('transaction_timeout', '0', true)
  where current_setting('transaction_timeout', true) is not null`;

/**
 * Begins the transaction and tries for the lock, which excludes a session lock of the same key too.
 *
 * It tries rather than waits. A waiting statement would hold back vacuum with its snapshot, could
 * not tell a silent server from a taken lock, and would win the lock for a frozen process.
 */
export const tryLock = (claim: Claim) => `
  begin isolation level read committed;
  ${settings(claim)};
  select
    case
      when pg_is_in_recovery() then 'read replica'
      when pg_try_advisory_xact_lock(${claim.key}) then 'held'
      else 'taken'
    end as answer,
    (current_setting('server_version_num')::int >= 120000 and has_function_privilege(coalesce(
      to_regprocedure('pg_logical_emit_message(boolean, text, text, boolean)'),
      to_regprocedure('pg_logical_emit_message(boolean, text, text)')
    ), 'execute'))::text as fences`;

/**
 * Commits a transaction id, which is the token, and goes on in a new transaction without one.
 *
 * An id can come again after a crash unless its commit was flushed, and only a commit that has
 * written something is: hence the empty message. A session lock bridges the two transactions. With
 * `and chain` a failure leaves a transaction open, so that a pooler does not pass that lock on.
 */
export const takeToken = (claim: Claim) => `
  set local synchronous_commit = on;
  select txid_current()::text as token, pg_logical_emit_message(true, 'policy-singleton', '');
  select pg_try_advisory_lock(${claim.key});
  commit and chain;
  select case when pg_try_advisory_xact_lock(${claim.key}) then pg_advisory_unlock(${claim.key}) end;
  ${settings(claim)}`;

/**
 * Not a `select`, which takes a snapshot. If `CREATE INDEX CONCURRENTLY` sees one, however brief, it
 * waits for the whole transaction. The comment is for whoever finds that in `pg_stat_activity`.
 */
export const heartbeat = `show /* policy-singleton holds a lock */ ${marker}`;

/** Not a rollback, which monitoring would count as a failure. */
export const finish = "commit";
