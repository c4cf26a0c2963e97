/**
 * The connection of a `postgresStore()`. Statements take turns on it. One that is slow is left
 * behind with its connection, which is cut at its time limit, and the next opens another.
 */
import type { Connection } from "../policies/threading/leader/connection.js";
import { type Client, createClient } from "../policies/threading/leader/driver.js";
import { redact, silenceError } from "../policies/threading/leader/errors.js";

type Row = Readonly<Record<string, unknown>>;

interface Link {
  readonly client: Client & { readonly processID?: number };
  readonly openedAt: number;
  retirement?: NodeJS.Timeout;
}

/**
 * How long a connection is used. In session mode, a pooler can neither pause nor move to a new
 * primary until its client leaves, and no client can tell the mode.
 */
const lifeMs = { direct: 60_000, pooled: 100 };

/**
 * Settings that end with the statement, and travel in its message. Without them, a statement that
 * was given up would wait on for a lock, a race would be an error under a stricter isolation, and
 * a crash could lose a term that was granted.
 */
const preamble = (limitMs: number) => `set transaction isolation level read committed;
select pg_backend_pid()::text as pid, set_config('lock_timeout', '${limitMs}', true),
  case current_setting('synchronous_commit') when 'off' then set_config('synchronous_commit', 'on', true) end;`;

/** Whether `work` settled within `ms`. The timer keeps the process alive meanwhile. */
function settles(work: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const done = () => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(done, done);
  });
}

export class Line {
  readonly #connection: Connection;
  #idle: Link | undefined;
  #turn: Promise<unknown> | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** The first row of `statement`. Its patience is in proportion to `ttlMs`. */
  async run(name: string, statement: string, ttlMs: number): Promise<Row | undefined> {
    const limitMs = Math.max(Math.ceil(ttlMs / 2), 2000);
    const deadline = performance.now() + limitMs;
    while (this.#turn) {
      const ahead = this.#turn;
      await settles(ahead, ttlMs / 20);
      if (this.#turn === ahead) this.#turn = undefined;
      if (performance.now() > deadline) throw silenceError(name, limitMs, "ttlMs");
    }
    const turn = this.#send(name, statement, limitMs);
    this.#turn = turn;
    try {
      return await turn;
    } finally {
      if (this.#turn === turn) this.#turn = undefined;
    }
  }

  async #send(name: string, statement: string, limitMs: number): Promise<Row | undefined> {
    const idle = this.#idle;
    this.#idle = undefined;
    clearTimeout(idle?.retirement);
    const link = idle ?? (await this.#create(name));
    const { client } = link;
    const answer = (async () => {
      if (!idle) await client.connect();
      client.connection.stream.unref?.();
      return (await client.query(preamble(limitMs) + statement)) as unknown as { rows: Row[] }[];
    })().catch((error) => Promise.reject(redact(error, client.password)));
    try {
      if (!(await settles(answer, limitMs))) throw silenceError(name, limitMs, "ttlMs");
      const [, session, result] = await answer;
      // A pooler makes up the process id that it greets with.
      this.#keep(link, session?.rows[0]?.pid === String(client.processID) ? "direct" : "pooled");
      return result?.rows[0];
    } catch (error) {
      client.connection.stream.destroy();
      throw error;
    }
  }

  async #create(name: string): Promise<Link> {
    const client = await createClient(name, this.#connection);
    const link = { client, openedAt: performance.now() };
    client.on("error", () => {
      if (this.#idle === link) this.#idle = undefined;
      client.connection.stream.destroy();
    });
    return link;
  }

  #keep(link: Link, route: keyof typeof lifeMs): void {
    const retire = () => {
      if (this.#idle === link) this.#idle = undefined;
      link.client.end().catch(() => {});
      // A silent peer would never answer the goodbye.
      setTimeout(() => link.client.connection.stream.destroy(), 1000).unref();
    };
    const leftMs = link.openedAt + lifeMs[route] - performance.now();
    if (this.#idle || leftMs <= 0) {
      retire();
    } else {
      this.#idle = link;
      link.retirement = setTimeout(retire, leftMs).unref();
    }
  }
}
