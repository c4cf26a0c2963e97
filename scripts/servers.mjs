// Throwaway PostgreSQL, PgBouncer and Redis servers for tests and examples, run from the installed
// programs. Each has a loopback port, a random password and a temporary folder.
//
// A server has `url` and `config` to connect with, `stop()` and `start()` for a restart on the same
// port, and `remove()`, which stops it and deletes its files. So does the end of this process.
import { execFile, execFileSync, spawn, spawnSync } from "node:child_process";
import { randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";

const host = "127.0.0.1";

/** Debian keeps PgBouncer off a user's PATH, and PostgreSQL off everybody's. */
function debianFolders() {
  const root = "/usr/lib/postgresql";
  const versions = fs.existsSync(root) ? fs.readdirSync(root).sort((a, b) => b - a) : [];
  return ["/usr/sbin", ...versions.map((version) => join(root, version, "bin"))];
}

/** The path of an installed program. The first on PATH wins, so PATH chooses the version. */
export function findProgram(name) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), ...debianFolders()];
  const path = folders.map((folder) => join(folder, name)).find(fs.existsSync);
  if (path) return path;
  throw new Error(
    `${name} is not installed. Run: apt-get install postgresql pgbouncer redis-server\n` +
      "Any other build will do if it is on PATH, such as conda-forge's postgresql and redis-server.",
  );
}

/** Throws, with the install command, unless all three servers are installed. */
export function checkInstalled() {
  for (const name of ["postgres", "pgbouncer", "redis-server"]) findProgram(name);
}

/** PostgreSQL and PgBouncer refuse to run as root, so root runs the servers as `nobody`. */
function serverUser() {
  if (process.getuid() !== 0) return {};
  const id = (flag) => Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

/**
 * `prepare` writes the server's files and resolves to a function from a port to its arguments.
 * `ready` matches its log once it takes connections. `signals` stop it in order, and at once.
 */
async function launch(name, { prepare, ready, signals }) {
  const program = findProgram(name);
  const user = serverUser();
  const reaches = (path) => spawnSync("test", ["-x", path], { ...user, cwd: "/" }).status === 0;
  if (!reaches(program)) {
    throw new Error(`The server's user may not run ${program}. Install it where all users can.`);
  }
  const parent = reaches(tmpdir()) ? tmpdir() : "/tmp";
  const folder = fs.mkdtempSync(join(parent, `policy-singleton-${name}-`));
  const options = { ...user, cwd: folder, env: { LC_ALL: "C" } };
  let child;

  const removeNow = () => {
    child?.kill(signals.atOnce);
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
    process.off("exit", removeNow);
  };
  process.on("exit", removeNow);

  function own(path) {
    if (user.uid) fs.chownSync(path, user.uid, user.gid);
    return path;
  }

  function write(file, text) {
    fs.writeFileSync(join(folder, file), text);
    return own(join(folder, file));
  }

  function listen(args) {
    child = spawn(program, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
    return new Promise((resolve, reject) => {
      let log = "";
      const read = (text) => {
        log = log.slice(-4000) + text;
        if (ready.test(log)) resolve();
      };
      child.stdout.on("data", read);
      child.stderr.on("data", read);
      child.on("error", reject);
      child.on("close", () => reject(new Error(`${name} did not start:\n${log}`)));
    });
  }

  async function end(signal) {
    if (child.exitCode !== null || child.signalCode !== null) return;
    child.kill(signal);
    await once(child, "exit");
  }

  try {
    own(folder);
    const argsFor = await prepare({ program, folder, options, write });
    for (let tries = 1; ; tries++) {
      // Below the ports that the system hands out, so that none takes it during a restart.
      const port = randomInt(20_000, 30_000);
      const start = () => listen(argsFor(port));
      const stop = () => end(signals.inOrder);
      const crash = () => end(signals.atOnce);
      try {
        await start();
        return { port, folder, start, stop, crash, remove: () => stop().then(removeNow) };
      } catch (error) {
        if (tries === 20 || !/Address already in use/.test(error.message)) throw error;
      }
    }
  } catch (error) {
    removeNow();
    throw error;
  }
}

const newPassword = () => randomBytes(12).toString("hex");

function withAddress(server, password) {
  return {
    ...server,
    url: `postgres://postgres:${password}@${host}:${server.port}/postgres`,
    config: { host, port: server.port, user: "postgres", password, database: "postgres" },
  };
}

/** `fill(run, write)` makes the data folder, where `run` runs one of PostgreSQL's programs. */
async function launchPostgres(password, settings, fill) {
  const server = await launch("postgres", {
    ready: /ready to accept (read-only )?connections/,
    signals: { inOrder: "SIGINT", atOnce: "SIGQUIT" },
    async prepare({ program, options, write }) {
      const run = (tool, args) =>
        promisify(execFile)(
          join(fs.realpathSync(program), "..", tool),
          ["--pgdata=data", "--no-sync", ...args],
          options,
        );
      await fill(run, write);
      const defaults = { unix_socket_directories: "", shared_buffers: "16MB", fsync: "off" };
      return (port) => [
        "-Ddata",
        ...Object.entries({ ...defaults, ...settings, listen_addresses: host, port }).map(
          ([setting, value]) => `--${setting}=${value}`,
        ),
      ];
    },
  });
  return { ...withAddress(server, password), data: join(server.folder, "data") };
}

/** PostgreSQL, with any further `settings`. `crash()` loses the WAL that it has not written yet. */
export function startPostgres(settings = {}) {
  const password = newPassword();
  const flags = ["--auth=scram-sha-256", "--username=postgres", "--encoding=UTF8"];
  return launchPostgres(password, settings, (run, write) =>
    run("initdb", [`--pwfile=${write("password", password)}`, ...flags]),
  );
}

/** A streaming standby of a server of `startPostgres()`, until it is told to `pg_promote()`. */
export function startStandby(primary) {
  return launchPostgres(primary.config.password, {}, (run) =>
    run("pg_basebackup", [`--dbname=${primary.url}`, "--write-recovery-conf", "--checkpoint=fast"]),
  );
}

/**
 * PgBouncer in front of a server of `startPostgres()`, for all of its users and for its database
 * `postgres`. `settings` are those of pgbouncer.ini, such as `{ pool_mode: "transaction" }`.
 * `pointAt(other)` puts another server in that file, for the next `RELOAD` or start.
 */
export async function startPgBouncer(postgres, settings = {}) {
  let { port: upstream, password } = postgres.config;
  let configure;
  const server = await launch("pgbouncer", {
    ready: /process up/,
    signals: { inOrder: "SIGQUIT", atOnce: "SIGKILL" },
    prepare({ write }) {
      const defaults = {
        unix_socket_dir: "",
        auth_type: "scram-sha-256",
        auth_file: write("users.txt", `"postgres" "${password}"\n`),
        auth_user: "postgres",
        admin_users: "postgres",
      };
      configure = (port) => {
        const all = { ...defaults, ...settings, listen_addr: host, listen_port: port };
        const lines = Object.entries(all).map(([setting, value]) => `${setting} = ${value}`);
        const databases = ["[databases]", `postgres = host=${host} port=${upstream}`];
        return [write("pgbouncer.ini", [...databases, "[pgbouncer]", ...lines, ""].join("\n"))];
      };
      return configure;
    },
  });
  function pointAt(other) {
    upstream = other.config.port;
    configure(server.port);
  }
  return { ...withAddress(server, password), pointAt };
}

/** Redis, in memory only unless further `lines` of redis.conf say otherwise. */
export async function startRedis(lines = []) {
  const password = newPassword();
  const server = await launch("redis-server", {
    ready: /Ready to accept connections/,
    signals: { inOrder: "SIGTERM", atOnce: "SIGKILL" },
    prepare: ({ write }) => {
      const all = [`bind ${host}`, `requirepass ${password}`, 'save ""', ...lines, ""];
      const file = write("redis.conf", all.join("\n"));
      return (port) => [file, "--port", String(port)];
    },
  });
  const { port } = server;
  return {
    ...server,
    url: `redis://:${password}@${host}:${port}`,
    config: { host, port, password },
  };
}
