import { EventEmitter, once } from "node:events";
import { afterEach, expect, test, vi } from "vitest";
import { refresh } from "../../src/index.js";
import { resetAll } from "../../src/testing.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { captureStderr, expectError, rejection } from "../support/errors.js";
import { runSnippet } from "./run-snippet.js";

const run = (marker, given) => runSnippet("docs/renewing.md", marker, given);

afterEach(() => resetAll());

test("a child process that exits is replaced at the next use", async () => {
  const { converter } = await run("const converter");
  // There is no converter.js here, so each child exits by itself.
  const first = await converter.get();
  await once(first, "exit");
  expect((await converter.get()).pid).not.toBe(first.pid);
});

test("twenty requests that get a 401, half of them late, log in once", async () => {
  const login = vi.fn(async () => ({ authorization: `token ${login.mock.calls.length}` }));
  const late = deferred();
  const fetch = async (url, { headers }) => {
    if (url === "late") await late.promise;
    return { status: headers.authorization === "token 1" ? 401 : 200 };
  };
  const { call } = await run("const session", { login, fetch });
  const calls = Array.from({ length: 20 }, (_, index) => call(index % 2 ? "late" : "early"));
  await calls[0];
  late.resolve();
  expect(await Promise.all(calls)).toEqual(Array(20).fill({ status: 200 }));
  expect(login).toHaveBeenCalledTimes(2);
});

test("a token is renewed early, and serves until it expires if that fails", async () => {
  const stderr = captureStderr();
  const issueToken = vi
    .fn()
    .mockResolvedValueOnce({ value: "first", ttlMs: 10_000 })
    .mockResolvedValueOnce({ value: "second", ttlMs: 10_000 })
    .mockRejectedValue("refused");
  const { token } = await run("const token", { issueToken });
  const advance = fakeTime();
  expect(await token.get()).toBe("first");
  await advance(8000);
  expect(token.peek()).toBe("second");
  await advance(9999);
  expect([await token.get(), stderr.mock.calls]).toEqual(["second", [["refused"]]]);
  await advance(1);
  expect(token.peek()).toBeUndefined();
});

test("a rotated pool is ended after its last query", async () => {
  const slow = deferred();
  const pools = [() => slow.promise, async () => "new"].map((query) => ({ query, end: vi.fn() }));
  const unused = [...pools];
  const host = new EventEmitter();
  const { listOrders } = await run("const listOrders", {
    connectWithCurrentPassword: async () => unused.shift(),
    process: host,
  });
  const first = listOrders();
  await settle();
  host.emit("SIGHUP");
  await settle();
  expect([await listOrders(), pools[0].end.mock.calls.length]).toEqual(["new", 0]);
  slow.resolve("old");
  expect([await first, pools[0].end.mock.calls.length]).toEqual(["old", 1]);
});

test("a broker that hangs gets three tries, and is then left alone", async () => {
  const connect = vi.fn((signal) => once(signal, "abort").then(() => signal.throwIfAborted()));
  const { broker } = await run("const broker", { connect });
  const advance = fakeTime();
  const call = track(broker.get());
  await advance(15_300);
  expectError(call.error, "TIMEOUT", "broker");
  expect(await rejection(broker.get())).toBe(call.error);
  expect(connect).toHaveBeenCalledTimes(3);
});

test("each try's tunnel is closed", async () => {
  const log = [];
  let ports = 0;
  const openTunnel = async (port = ++ports) => ({ port, close: () => log.push(`tunnel ${port}`) });
  const connectTo = async (port) =>
    port === 1 ? Promise.reject("refused") : { end: () => log.push("connection") };
  const { db } = await run("const tunnel", { openTunnel, connectTo });
  const advance = fakeTime();
  await Promise.all([db.get(), advance(100)]);
  await db.destroy();
  expect(log).toEqual(["tunnel 1", "connection", "tunnel 2"]);
});

test("each tenant rotates and cools down by itself", async () => {
  fakeTime();
  const connectTenant = vi.fn(async (tenant) =>
    tenant === "down" ? Promise.reject(new Error("refused")) : { query() {}, end() {} },
  );
  const { tenantDb } = await runSnippet("docs/keyed.md", "const tenantDb", { connectTenant });
  expect(await rejection(tenantDb("down").get())).toBe(await rejection(tenantDb("down").get()));
  await refresh(tenantDb("acme"));
  expect(connectTenant.mock.calls.flat()).toEqual(["acme", "down", "acme"]);
});
