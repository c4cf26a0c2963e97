import { inspect } from "node:util";
import { redisStore } from "policy-singleton/election";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { startRedis } from "../../../scripts/servers.mjs";
import { long, pinned, storeContract } from "../../election/store-contract.js";
import { ioredis, nodeRedis } from "./clients/index.js";

function io(client) {
  onTestFinished(() => client.disconnect());
  return client.on("error", () => {});
}

async function node(client) {
  await client.on("error", () => {}).connect();
  onTestFinished(() => client.destroy());
  return client;
}

let server;
beforeAll(async () => {
  server = await startRedis();
});
afterAll(() => server.remove());

describe.each([
  ["ioredis", () => io(new ioredis.Redis(server.url))],
  ["node-redis", () => node(nodeRedis.createClient({ url: server.url }))],
])("with %s", (_, connect) => {
  const open = async () => redisStore(await connect());
  storeContract(open);

  test("a term is one hash, in the format that the docs give, and its token is exact", async () => {
    const [store, admin] = [await open(), io(new ioredis.Redis(server.url))];
    const key = `policy-singleton:${pinned.key}`;
    await admin.flushall();
    await admin.hset(key, "token", "9007199254740000");
    expect(await store.claim(pinned.name, "a", long)).toBe(9007199254740001n);
    const { expires, ...rest } = await admin.hgetall(key);
    expect(rest).toEqual({ holder: pinned.a, token: "9007199254740001" });
    expect(Math.abs(expires - long - Date.now())).toBeLessThan(60_000);
    await store.release(pinned.name, "a");
    expect(await admin.hgetall(key)).toEqual({ ...rest, expires: "0" });
    expect(await admin.keys("*")).toEqual([key]);
  });

  test("tokens rise after a crash that lost the data", async () => {
    const [store, name] = [await open(), crypto.randomUUID()];
    const token = await store.claim(name, "a", long);
    await server.crash();
    await server.start();
    await expect
      .poll(() => store.claim(name, "b", long), { timeout: 20_000 })
      .toBeGreaterThan(token);
  });
});

test("a wrong password is a CONFIGURATION error that does not hold it", async () => {
  const store = redisStore(io(new ioredis.Redis({ ...server.config, password: "hunter2" })));
  const error = await store.claim("job", "a", long).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "CONFIGURATION", singleton: "job" });
  expect(inspect(error, { depth: 9 })).not.toContain("hunter2");
});

test("a client that was never connected is an error that says so", async () => {
  const store = redisStore(nodeRedis.createClient({ url: server.url }));
  await expect(store.claim("job", "a", long)).rejects.toThrow(/that the client is connected/);
});
