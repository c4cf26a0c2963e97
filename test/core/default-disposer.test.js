import { PassThrough, Writable } from "node:stream";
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
