import { describe, expect, it } from "vitest";
import { cleanExit, run } from "./program.js";

const imports = `
  import { randomBytes } from "node:crypto";
  import { once } from "node:events";
  import { createReadStream, createWriteStream, readFileSync } from "node:fs";
  import { connect, createServer, Socket } from "node:net";
  import { Duplex, PassThrough, Writable } from "node:stream";
  import { createGzip, gunzipSync } from "node:zlib";
  const held = (value) => singleton({ name: "stream", create: () => value }).get();
  const megabyte = Buffer.alloc(2 ** 20, "x");
`;
const withStreams = (source) => run(imports + source);
const sink = (option) => `new Writable({ ${option}, write: (_, __, done) => setImmediate(done) })`;

describe("the default disposer", () => {
  it("flushes what a file stream has buffered, and closes the file", async () => {
    const end = await withStreams(`
      const file = held(createWriteStream("out"));
      for (let i = 0; i < 4; i++) file.write(megabyte);
      await shutdown();
      say(readFileSync("out").length / 2 ** 20, file.closed);
    `);
    expect(end).toEqual(cleanExit("4 true"));
  });

  it.each([
    ["a pass-through", "new PassThrough()", "Buffer.from"],
    ["gzip", "createGzip()", "gunzipSync"],
  ])("lets all that was written to %s reach the file it is piped to", async (_, make, decode) => {
    const end = await withStreams(`
      const file = singleton({ create: () => createWriteStream("out") });
      const front = singleton({
        create() {
          const stream = ${make};
          stream.pipe(file.get());
          return stream;
        },
      });
      for (let i = 0; i < 1000; i++) front.get().write("x".repeat(100));
      await shutdown();
      say(${decode}(readFileSync("out")).length);
    `);
    expect(end).toEqual(cleanExit("100000"));
  });

  it("flushes a corked stream at a drained loop, with a disposer's last words", async () => {
    const end = await withStreams(`
      const log = singleton({ create: () => createWriteStream("out") });
      log.get().cork();
      log.get().write("first,");
      resource("db", { dependsOn: [log], dispose: () => void log.get().write("last") }).get();
      process.on("exit", () => say(readFileSync("out", "utf8")));
    `);
    expect(end).toEqual(cleanExit("first,last"));
  });

  it.each([
    ["is ending", `file.end("text");`],
    ["has ended", `await once(file.end("text"), "close");`],
    ["was destroyed", `await new Promise((done) => file.write("text", done)); file.destroy();`],
  ])("accepts a stream that %s", async (_, before) => {
    const end = await withStreams(`
      const file = held(createWriteStream("out"));
      ${before}
      await shutdown();
      say(readFileSync("out", "utf8"));
    `);
    expect(end).toEqual(cleanExit("text"));
  });

  it("reports a stream that cannot be flushed", async () => {
    const end = await withStreams(`
      held(createWriteStream("missing/out")).write("text");
      await shutdown().catch(({ errors: [error] }) => say(error.code, error.cause.code));
    `);
    expect(end).toEqual(cleanExit("DISPOSE_FAILED ENOENT"));
  });

  it("reports a stream that has finished but cannot be closed", async () => {
    const end = await withStreams(`
      const stream = held(${sink(`autoDestroy: false, destroy: (_, done) => done(new Error("no"))`)});
      await once(stream.end(), "finish");
      await shutdown().catch(({ errors }) => say(errors[0].code, errors[0].cause.message));
      await turn();
    `);
    expect(end).toEqual(cleanExit("DISPOSE_FAILED no"));
  });

  it.each([true, false])(
    "closes a finished stream that has its own destroy(), with autoDestroy %s",
    async (autoDestroy) => {
      const end = await withStreams(`
        const stream = held(${sink(`autoDestroy: ${autoDestroy}`)});
        stream.destroy = (error) => Writable.prototype.destroy.call(stream, error);
        await once(stream.end(), "finish");
        await turn();
        await shutdown({ timeoutMs: Infinity });
        say(stream.closed);
      `);
      expect(end).toEqual(cleanExit("true"));
    },
  );

  it("ends a compressor so that its output is whole", async () => {
    const end = await withStreams(`
      const gzip = held(createGzip());
      const written = once(gzip.pipe(createWriteStream("out")), "close");
      gzip.write(megabyte);
      await shutdown();
      await written;
      say(gunzipSync(readFileSync("out")).equals(megabyte));
    `);
    expect(end).toEqual(cleanExit("true"));
  });

  it.each([
    ["a duplex", "new Duplex({ read() {}, write: (_, __, done) => done() })", `.write("text")`],
    ["an unread pass-through", "new PassThrough()", `.write("text")`],
    ["an unread pass-through that is full", "new PassThrough()", ".write(megabyte)"],
    [
      "an unread stream of objects",
      "new PassThrough({ objectMode: true })",
      ".cork(), fill(stream)",
    ],
    ["an unread compressor", "createGzip()", ".write(randomBytes(2 ** 20))"],
    ["a paused pass-through", "new PassThrough().pause()", ".write(megabyte)"],
    ["a paused readable", `createReadStream("main.mjs")`, ".pause()"],
    ["a writable that does not destroy itself", sink("autoDestroy: false"), `.write("text")`],
    ["a writable that emits no close", sink("emitClose: false"), `.write("text")`],
    ["a socket that was never connected", "new Socket()", ""],
    ["a socket that is still connecting", `connect({ host: "db", port: 1, lookup() {} })`, ""],
  ])("destroys %s", async (_, make, use) => {
    const end = await withStreams(`
      const fill = (stream) => { for (let i = 0; i < 100; i++) stream.write({ i }); };
      const stream = held(${make});
      stream${use};
      await shutdown({ timeoutMs: Infinity });
      say(stream.destroyed);
    `);
    expect(end).toEqual(cleanExit("true"));
  });

  it.each([
    ["has paused", `stream.on("data", count).pause();`],
    [
      "iterates slowly",
      "(async () => { for await (const chunk of stream) { await turn(); count(chunk); } })();",
    ],
    [
      "is a slow destination",
      "stream.pipe(new Writable({ write(chunk, _, done) { count(chunk); setImmediate(done); } }));",
    ],
  ])("gives all that is in a transform to a reader that %s", async (_, read) => {
    const end = await withStreams(`
      let bytes = 0;
      const count = (chunk) => { bytes += chunk.length; };
      const stream = held(new PassThrough());
      ${read}
      for (let i = 0; i < 4; i++) stream.write(megabyte);
      await shutdown({ timeoutMs: Infinity });
      process.on("exit", () => say(bytes / 2 ** 20, stream.destroyed));
    `);
    expect(end).toEqual(cleanExit("4 true"));
  });

  it("destroys a stream that has not flushed within the time limit, and reports that once", async () => {
    const end = await withStreams(`
      const stream = held(new Writable({ write() {} }));
      stream.write("stuck");
      await shutdown({ timeoutMs: 1 }).catch(({ errors }) => say(errors.map(({ code }) => code)));
      say(stream.destroyed);
    `);
    expect(end).toEqual(cleanExit("TIMEOUT", "true"));
  });

  it("flushes a socket and closes it, though the peer keeps its half open", async () => {
    const end = await withStreams(`
      const server = createServer({ allowHalfOpen: true });
      await once(server.listen(0, "127.0.0.1"), "listening");
      const socket = held(connect(server.address().port, "127.0.0.1"));
      const closed = once(socket, "close");
      for (let i = 0; i < 8; i++) socket.write(megabyte);
      const [peer] = await once(server, "connection");
      let bytes = 0;
      peer.on("data", (chunk) => { bytes += chunk.length; });
      await Promise.all([shutdown({ timeoutMs: Infinity }), once(peer, "end"), closed]);
      say(bytes / 2 ** 20);
      peer.destroy();
      server.close();
    `);
    expect(end).toEqual(cleanExit("8"));
  });

  it("leaves stdout and stderr open", async () => {
    const end = await withStreams(`
      const streams = [held(process.stdout), held(process.stderr)];
      await shutdown();
      for (const stream of streams) stream.write(stream.writableEnded + "\\n");
    `);
    expect(end).toEqual({ ...cleanExit("false"), stderr: "false\n" });
  });

  it("uses the own disposer of a readable stream and of a server", async () => {
    const end = await withStreams(`
      const file = held(createReadStream("main.mjs"));
      const server = held(createServer());
      await once(server.listen(0, "127.0.0.1"), "listening");
      await shutdown();
      say(file.destroyed, server.listening);
    `);
    expect(end).toEqual(cleanExit("true false"));
  });

  it("names a stream that process.exit() leaves unflushed", async () => {
    const end = await withStreams(`held(createWriteStream("out")).write("text"); process.exit();`);
    expect(end.code).toBe(0);
    expect(end.stderr).toContain('"stream" could not wait for its disposer');
  });
});
