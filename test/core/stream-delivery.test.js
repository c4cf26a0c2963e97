// What a stream has accepted arrives, whoever reads it and whenever the stop comes.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createWriteStream, readFileSync } from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { PassThrough, Readable, Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { createGzip, gunzipSync } from "node:zlib";
import fc from "fast-check";
import legacy from "readable-stream";
import { describe, expect, it, onTestFinished } from "vitest";
import winston from "winston";
import { scratchDirectory } from "../platform/program.js";
import { rejection } from "../support/errors.js";
import { held, pskClient, pskServer } from "../support/held.js";

const digest = (bytes) => `${bytes.length} ${createHash("sha1").update(bytes).digest("hex")}`;
const scratchFile = () => join(scratchDirectory(), "out");

/** Resolves with all that `source` gave before it closed. A talkative reader answers each chunk. */
function read(source, reader) {
  const chunks = [];
  source.on("error", () => {});
  source.on("data", (chunk) => {
    chunks.push(chunk);
    if (reader === "talkative" && source instanceof net.Socket && source.writable)
      source.write(".");
    if (reader === "fast") return;
    source.pause();
    setTimeout(() => source.resume(), 2);
  });
  return new Promise((resolve) => source.on("close", () => resolve(Buffer.concat(chunks))));
}

async function connected(secure, options) {
  const server = secure ? tls.createServer(pskServer) : net.createServer(options);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = { host: "127.0.0.1", port: server.address().port };
  const stream = secure ? tls.connect({ ...pskClient, ...address }) : net.connect(address);
  const [peer] = await once(server, secure ? "secureConnection" : "connection");
  server.close();
  onTestFinished(() => void peer.destroy());
  return { stream, peer };
}

const socket = (secure) => async (reader) => {
  const { stream, peer } = await connected(secure);
  const all = read(peer, reader);
  return { stream, received: () => all };
};
const transform = (make, decode) => (reader) => {
  const stream = make();
  const all = read(stream, reader);
  return { stream, received: () => all.then(decode) };
};
const kinds = {
  "a socket": socket(false),
  "a TLS socket": socket(true),
  "a file"() {
    const path = scratchFile();
    return { stream: createWriteStream(path), received: () => readFileSync(path) };
  },
  "a pipe"(reader) {
    const child = spawn("cat");
    // The child is the one that talks: it gives back each chunk.
    const all = read(child.stdout, reader === "fast" ? reader : "slow");
    return { stream: child.stdin, received: () => all };
  },
  "a pass-through": transform(() => new PassThrough()),
  "a pass-through of readable-stream": transform(() => new legacy.PassThrough()),
  gzip: transform(createGzip, gunzipSync),
};

describe.each(Object.keys(kinds))("%s that is stopped at a random moment", (kind) => {
  const plans = fc.record({
    sizes: fc.array(fc.integer({ min: 1, max: 300_000 }), { minLength: 1, maxLength: 12 }),
    stopAfterMs: fc.nat(12),
    piped: fc.boolean(),
  });
  const seed = Number(process.env.SEED ?? 1);
  const numRuns = Number(process.env.RUNS ?? 8);

  it.each(["fast", "slow", "talkative"])(
    "gives a %s reader all that it accepted",
    (reader) => {
      const delivers = async ({ sizes, stopAfterMs, piped }) => {
        const { stream, received } = await kinds[kind](reader);
        const stop = held(stream);
        const accepted = [];
        const { write } = stream;
        stream.write = (chunk) => {
          if (stream.writable) accepted.push(chunk);
          return write.call(stream, chunk);
        };
        stream.on("error", () => {});
        // The source takes no notice of the stop.
        const source = piped ? new Readable({ read() {} }) : undefined;
        source?.pipe(stream);
        const sent = (async () => {
          for (const [i, size] of sizes.entries()) {
            const chunk = Buffer.alloc(size, `${i},`);
            piped ? source.push(chunk) : stream.write(chunk);
            if (size % 2) await sleep(1);
          }
        })();
        if (stopAfterMs) await sleep(stopAfterMs);
        // Every reader here reads to the end, so a rejection would be a fault too.
        await stop();
        await sent;
        expect(digest(await received())).toBe(digest(Buffer.concat(accepted)));
      };
      return fc.assert(fc.asyncProperty(plans, delivers), { seed, numRuns, endOnFailure: true });
    },
    120_000,
  );
});

describe("a socket", () => {
  it("is kept for as long as a slow peer answers", async () => {
    const { stream, peer } = await connected();
    let bytes = 0;
    peer.on("data", (chunk) => {
      bytes += chunk.length;
      peer.pause().write(".");
      setTimeout(() => peer.resume(), 100);
    });
    stream.write(Buffer.alloc(1_000_000));
    await Promise.all([held(stream)(), once(peer, "end")]);
    expect(bytes).toBe(1_000_000);
  }, 30_000);

  it("is reported if its peer hangs up with bytes unread", async () => {
    const { stream, peer } = await connected();
    stream.write(Buffer.alloc(200_000));
    const stopped = rejection(held(stream)());
    await once(stream, "finish");
    peer.resetAndDestroy();
    expect((await stopped).errors[0].code).toBe("DISPOSE_FAILED");
  });
});

describe("a writable", () => {
  const slow = (written) =>
    new Writable({ write: (chunk, _, done) => setImmediate(done, null, written.push(chunk)) });

  it.each(["write", "end"])(
    "keeps its buffer at a late %s(), and tells the caller",
    async (name) => {
      const written = [];
      const stream = slow(written);
      for (let i = 0; i < 20; i++) stream.write("x");
      const stopped = held(stream)();
      while (!stream.writableEnded) await null;
      const error = await new Promise((resolve) => stream[name]("late", resolve));
      await stopped;
      expect([written.join(""), error.message]).toEqual(["x".repeat(20), "write after end"]);
    },
  );

  it("is reported if something destroys it before it is flushed", async () => {
    const stream = slow([]);
    for (let i = 0; i < 20; i++) stream.write("x");
    setImmediate(() => stream.destroy());
    expect((await rejection(held(stream)())).errors[0].code).toBe("DISPOSE_FAILED");
  });
});

describe("a winston logger", () => {
  const toFile = (filename) =>
    winston.createLogger({ transports: [new winston.transports.File({ filename })] });

  it.each([0, 1, 5000])(
    "writes its %i lines, and ignores later ones",
    async (count) => {
      const path = scratchFile();
      const logger = toFile(path);
      for (let i = 0; i < count; i++) logger.info("x".repeat(100));
      await held(logger)();
      const lines = () => readFileSync(path, "utf8").split("\n").length - 1;
      expect(lines()).toBe(count);
      logger.info("late");
      logger.child({}).info("late");
      await sleep(5);
      expect(lines()).toBe(count);
    },
    30_000,
  );

  it("is left open by the end of its child", async () => {
    const stream = new PassThrough();
    const logger = winston.createLogger({
      transports: [new winston.transports.Stream({ stream })],
    });
    await held(logger.child({}))();
    logger.info("still here");
    await held(logger)();
    expect(await text(stream.end())).toContain("still here");
  });
});
