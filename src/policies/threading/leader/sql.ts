/** The statements of a session. */

/** The row of `setUp` and `heartbeat`. Text, since an app may have its own parsers for other types. */
export interface Reply {
  readonly answer: "held" | "taken" | "read replica" | "shared";
  /** From `setUp`: `null` on a server without `idle_session_timeout`. */
  readonly expiry?: string | null;
}

/**
 * Takes the session's mark, the key, the silence after which the server is to end the session in
 * milliseconds, and a third of that in seconds. The keepalives find a vanished machine on a server
 * without the timeout. It is also the first try for the lock, so that the timeout, which may be
 * short, cannot strike before the process is in the election.
 */
export const setUp = `
  select case
      when pg_is_in_recovery() then 'read replica'
      when pg_try_advisory_lock($2::bigint) then 'held'
      else 'taken'
    end as answer,
    current_setting('idle_session_timeout', true) as expiry,
    count(set_config(name, value, false))
  from (values
    ('policy_singleton.session', $1::text),
    ('statement_timeout', '0'),
    ('transaction_timeout', '0'),
    ('idle_session_timeout', $3::text),
    ('tcp_user_timeout', $3::text),
    ('tcp_keepalives_idle', $4::text),
    ('tcp_keepalives_interval', $4::text),
    ('tcp_keepalives_count', '2')
  ) as wanted (name, value)
  where name = 'policy_singleton.session' or current_setting(name, true) is not null`;

/**
 * Takes the mark, the key, and whether the lock is held already: a session that took it again would
 * have to release it twice. The mark is lost where a pooler shares sessions out.
 *
 * It tries rather than waits. A waiting statement would hold back vacuum with its snapshot, could
 * not tell a silent server from a taken lock, and would win the lock for a frozen process.
 */
export const heartbeat = `
  select case
      when current_setting('policy_singleton.session', true) is distinct from $1::text then 'shared'
      when $3::boolean then 'held'
      when pg_try_advisory_lock($2::bigint) then 'held'
      else 'taken'
    end as answer`;

/** Takes the key. */
export const unlock = "select pg_advisory_unlock($1::bigint)";
