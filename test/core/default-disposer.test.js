import { once } from "node:events";
import { Agent, createServer, get } from "node:https";
import { PassThrough, Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { expect, it, vi } from "vitest";
import { createRegistry, singleton } from "../../src/index.js";
import { settle } from "../support/async.js";
import { rejection } from "../support/errors.js";

async function destroyed(instance, options) {
  const db = singleton({ registry: createRegistry(), create: () => instance, ...options });
  db.get();
  await db.destroy();
}

/** A stream that takes a turn of the event loop for each chunk. */
function slowStream() {
  const written = [];
  const write = (chunk, _, done) => settle().then(() => done(null, written.push(`${chunk}`)));
  return { stream: new Writable({ write }), written };
}

it("awaits Symbol.asyncDispose in preference to Symbol.dispose", async () => {
  const instance = {
    calls: [],
    async [Symbol.asyncDispose]() {
      await settle();
      this.calls.push("async");
    },
    [Symbol.dispose]() {
      this.calls.push("sync");
    },
  };
  await destroyed(instance);
  expect(instance.calls).toEqual(["async"]);
});

it("calls Symbol.dispose, unless the definition has a dispose of its own", async () => {
  const instance = { [Symbol.dispose]: vi.fn() };
  await destroyed(instance, { dispose() {} });
  expect(instance[Symbol.dispose]).not.toHaveBeenCalled();
  await destroyed(instance);
  expect(instance[Symbol.dispose].mock.contexts).toEqual([instance]);
});

it.each([[null], [undefined], [1], [{ [Symbol.dispose]: "no method" }]])(
  "has nothing to do for %o",
  (instance) => expect(destroyed(instance)).resolves.toBeUndefined(),
);

it.each([
  ["open", () => {}],
  ["ended", (stream) => stream.end()],
  ["corked", (stream) => stream.cork()],
])("flushes a writable stream that is %s", async (_, prepare) => {
  const { stream, written } = slowStream();
  for (const chunk of "abc") stream.write(chunk);
  prepare(stream);
  await destroyed(stream);
  expect([written, stream.writableFinished]).toEqual([["a", "b", "c"], true]);
});

it("does not wait for a duplex stream to be read, nor for one that was destroyed", async () => {
  const duplex = new PassThrough();
  duplex.write("unread");
  await destroyed(duplex);
  await destroyed(slowStream().stream.destroy());
  expect(`${duplex.read()}`).toBe("unread");
});

it("reports a stream that fails to flush", async () => {
  const cause = new Error("disk full");
  const stream = new Writable({ write: (_chunk, _encoding, done) => setImmediate(done, cause) });
  stream.write("lost");
  expect((await rejection(destroyed(stream))).errors[0].cause).toBe(cause);
});

it.each(["stdout", "stderr"])("leaves %s open", async (name) => {
  const { stream } = slowStream();
  const spy = vi.spyOn(process, name, "get").mockReturnValue(stream);
  await destroyed(stream).finally(() => spy.mockRestore());
  expect([stream.writableEnded, stream.destroyed]).toEqual([false, false]);
});

it("answers an HTTPS server's keep-alive request in flight, and then closes it", async () => {
  // A shared key stands in for a certificate.
  const psk = Buffer.alloc(32, 1);
  const tls = { ciphers: "PSK+HIGH", maxVersion: "TLSv1.2" };
  const server = createServer({ ...tls, pskCallback: () => psk });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const agent = new Agent({
    ...tls,
    keepAlive: true,
    pskCallback: () => ({ psk, identity: "client" }),
    checkServerIdentity() {},
  });
  const asked = once(get({ host: "127.0.0.1", port: server.address().port, agent }), "response");
  const [, response] = await once(server, "request");

  const closed = destroyed(server);
  await settle();
  response.end("answer");
  const [incoming] = await asked;
  expect([incoming.headers.connection, await text(incoming)]).toEqual(["close", "answer"]);
  await closed;
});
