import pg from "pg";

/** The query of docs/reference/postgres.md, which derives the key without the library. */
const holderOf = `
  select pid from pg_locks
  where locktype = 'advisory' and objsubid = 1 and granted
    and (classid::bigint << 32 | objid::bigint) =
      ('x' || left(encode(sha256(convert_to('policy-singleton:' || $1, 'UTF8')), 'hex'), 16))::bit(64)::bigint`;

/** What an operator would do to a test's server, each time over a connection of its own. */
export function adminOf(server) {
  async function query(text, values) {
    const client = new pg.Client(server.config);
    await client.connect();
    try {
      return (await client.query(text, values)).rows;
    } finally {
      await client.end();
    }
  }
  return {
    query,
    /** The process id of the session that holds the lock of `name`. */
    holder: async (name) => (await query(holderOf, [name]))[0]?.pid,
    /** Ends the session that holds the lock. Says whether there was one. */
    terminate: async (name) =>
      (await query(`select pg_terminate_backend(pid) from (${holderOf}) holder`, [name])).length >
      0,
  };
}
