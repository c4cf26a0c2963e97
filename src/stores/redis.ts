/** Terms in Redis: one hash for each name, changed by one script. */
import { SingletonError } from "../contract/errors.js";
import { redact } from "../policies/threading/leader/errors.js";
import type { LeaderStore } from "../policies/threading/store-leader/store.js";
import { digest, keyOf, wholeMs } from "./format.js";

// Microseconds fit Lua's doubles until the year 2255. They travel as text, since Lua would print
// them with an exponent, and a client may round a number.
const claim = `
local time = redis.call('TIME')
local micros = time[1] * 1000000 + time[2]
local now = math.floor(micros / 1000)
local holder, token, expires = unpack(redis.call('HMGET', KEYS[1], 'holder', 'token', 'expires'))
if (tonumber(expires) or 0) <= now then
  token = string.format('%.0f', math.max((tonumber(token) or 0) + 1, micros))
elseif holder ~= ARGV[1] then
  return ''
end
redis.call('HSET', KEYS[1], 'holder', ARGV[1], 'token', token, 'expires', string.format('%.0f', now + ARGV[2]))
return token`;

const release = `
if redis.call('HGET', KEYS[1], 'holder') == ARGV[1] then redis.call('HSET', KEYS[1], 'expires', '0') end
return ''`;

/** The two clients differ in how `eval` takes its keys, and in how they spell `evalsha`. */
function evaluatorOf(given: unknown): (script: string, key: string, args: string[]) => unknown {
  const client = Object(given);
  if (typeof client.evalsha === "function") {
    return (script, key, args) => client.eval(script, 1, key, ...args);
  }
  if (typeof client.evalSha === "function") {
    return (script, key, args) => client.eval(script, { keys: [key], arguments: args });
  }
  const detail =
    "needs a client of ioredis or node-redis, not a URL, a promise or a handle. If the client is a singleton, pass its instance, and put the singleton in dependsOn.";
  throw new SingletonError("CONFIGURATION", "redisStore()", detail);
}

/** A client's own error is not passed on: that of a failed login holds the password. */
function redisError(name: string, error: unknown, password: unknown): SingletonError {
  const cause = redact(error, password);
  if (/NOAUTH|WRONGPASS|NOPERM|WRONGTYPE|can't run this command/.test(cause.message)) {
    const detail = `was refused by Redis: ${cause.message}. Check the client's user and password, and that it may run scripts on the keys policy-singleton:*, which nothing else may write.`;
    return new SingletonError("CONFIGURATION", name, detail, { cause });
  }
  const detail = `cannot use Redis: ${cause.message}. Check the server, and that the client is connected.`;
  return new SingletonError("UNREACHABLE", name, detail, { cause });
}

/**
 * Keeps terms in Redis, through a client or a cluster client of ioredis or node-redis. The client
 * stays yours to connect and close. If it is a singleton, put that in `dependsOn`.
 */
export function redisStore(client: { eval(...args: never[]): unknown }): LeaderStore {
  const evaluate = evaluatorOf(client);
  async function run(script: string, name: string, ...args: string[]): Promise<string> {
    try {
      return String(await evaluate(script, `policy-singleton:${keyOf(name)}`, args));
    } catch (error) {
      throw redisError(name, error, Object(client).options?.password);
    }
  }
  return {
    async claim(name, holder, ttlMs) {
      const token = await run(claim, name, digest(holder), String(wholeMs(name, ttlMs)));
      return token ? BigInt(token) : undefined;
    },
    async release(name, holder) {
      await run(release, name, digest(holder));
    },
  };
}
