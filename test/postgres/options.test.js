import { inspect } from "node:util";
import pg from "pg";
import { describe, expect, test, vi } from "vitest";
import { createRegistry, creation, singleton, singletonOf } from "../../src/index.js";
import { lockKey } from "../../src/policies/threading/leader/key.js";
import { leader } from "../../src/postgres.js";

// Nothing in this file connects: no singleton is used while `pg` can be loaded.
const connection = "postgres://app:s3cr3t@db.invalid/shop";

function refusal(options) {
  try {
    leader(options);
  } catch (error) {
    expect(error.code).toBe("CONFIGURATION");
    expect(inspect(error, { depth: null, showHidden: true })).not.toContain("s3cr3t");
    return error.message;
  }
  throw new Error("It was accepted.");
}

describe("the connection", () => {
  test.each([
    [undefined, /has no connection.*environment variable/],
    [null, /has no connection/],
    ["", /has no connection/],
    [" ", /to have the form/],
    [5432, /connection string or pg's client config/],
    [{}, /neither host nor connectionString/],
    [{ connectionString: undefined, password: "s3cr3t" }, /neither host nor connectionString/],
    [{ connectionString: new URL(connection) }, /to have the form/],
    ["host=db.invalid password=s3cr3t", /to have the form/],
    ["postgres://", /without a host/],
    ["postgres://app:s3cr3t@/shop", /without a host/],
    ["postgres://app:s3cr3t@:5432/shop?host=", /without a host/],
    ["postgres://app:12/s3cr3t@db.invalid/shop", /Percent-encode/],
    ["postgres://app:a@s3cr3t#b@db.invalid/shop", /Percent-encode/],
    ["postgres://app:a@s3cr3t?b@db.invalid/shop", /Percent-encode/],
  ])("is refused if it is %j", (given, message) => {
    expect(refusal({ connection: given })).toMatch(message);
  });

  test("is refused if it is a pool or a client", () => {
    for (const given of [
      new pg.Pool({ connectionString: connection }),
      new pg.Client(connection),
    ]) {
      expect(refusal({ connection: given })).toContain("in place of a pool or a client");
    }
  });

  test.each([
    "postgresql://app:p@ss@db.invalid:5433/shop?sslmode=verify-full",
    "postgres://[::1]:5433/shop",
    "postgres://db.invalid/shop?user=app@tenant",
    "postgres:///shop?host=/run/db",
    "socket:/run/db?db=shop",
    "/run/db shop",
    { host: "db.invalid", connectionString: undefined },
    { connectionString: connection },
  ])("may be %j", (given) => {
    expect(leader({ connection: given }).axis).toBe("threading");
  });

  test("is shown neither by the policy nor by inspect()", () => {
    const registry = createRegistry();
    const threading = leader({ connection });
    singleton({ name: "cron", registry, threading, creation: creation.eager, create: () => 1 });
    expect(inspect(threading, { depth: null, showHidden: true })).not.toContain("s3cr3t");
    expect(registry.inspect().singletons[0].policies.threading).toBe(
      "leader(object, 500, 3000, 5000, 5500)",
    );
  });

  test("counts when policies are compared", () => {
    class Cron {}
    const adapt = (host) =>
      singletonOf(Cron, { name: "c", threading: leader({ connection: { host } }) });
    expect(adapt("one.invalid")).toBe(adapt("one.invalid"));
    expect(() => adapt("two.invalid")).toThrow(expect.objectContaining({ code: "CONFIGURATION" }));
  });
});

describe("the options", () => {
  test.each([
    [undefined, /Write leader\(\{ connection \}\)/],
    [connection, /Write leader\(\{ connection \}\)/],
    [{ connectionString: connection }, /unknown option "connectionString"/],
    [{ connection, graceMs: connection }, /graceMs.*a value of type string/],
    [{ connection, graceMs: null }, /graceMs to be a whole number/],
    [{ connection, graceMs: Infinity }, /received Infinity/],
    [{ connection, heartbeatMs: 0 }, /received 0/],
    [{ connection, heartbeatMs: 0.5 }, /received 0.5/],
    [{ connection, heartbeatMs: 1501 }, /heartbeatTimeoutMs \(3000\) to be at least twice/],
    [{ connection, stepDownMs: 3000 }, /stepDownMs \(3000\) to be more than heartbeatTimeoutMs/],
    [{ connection, graceMs: 5000 }, /graceMs \(5000\) to be more than stepDownMs \(5000\)/],
  ])("are refused if they are %j", (options, message) => {
    expect(refusal(options)).toMatch(message);
  });

  test("may go up to each limit, and undefined is the default", () => {
    const options = { heartbeatMs: 1500, heartbeatTimeoutMs: undefined, stepDownMs: 3001 };
    const { settings } = leader({ connection, ...options, graceMs: 3002 });
    expect(settings.slice(1)).toEqual([1500, 3000, 3001, 3002]);
  });
});

test("demands a name", () => {
  expect(() => singleton({ threading: leader({ connection }), create: () => 1 })).toThrow(
    /has no name/,
  );
});

test("says how to install pg when it is missing", async () => {
  vi.doMock("pg", () => Promise.reject(new Error("Cannot find package 'pg'")));
  const cron = singleton({
    name: "cron",
    registry: createRegistry(),
    threading: leader({ connection: { stream: () => expect.unreachable() } }),
    create: () => 1,
  });
  await expect(cron.get()).rejects.toMatchObject({
    code: "CONFIGURATION",
    message: expect.stringMatching(/^"cron".*npm install pg/),
  });
  vi.doUnmock("pg");
});

// Replicas of different versions meet in one election: these values can never change.
test.each([
  ["cron", "7056951314057953889"],
  ["Cron", "6884031940355774819"],
  ["mailer", "-2924750751773112480"],
  ["mail queue", "8003196284266536520"],
  ["планировщик ⏰", "311707129431350387"],
])("the lock key of %j is %s", (name, key) => {
  expect(lockKey(name)).toBe(key);
});
