// The connections of a server that are not plain HTTP/1 requests.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { describe, expect, it, onTestFinished } from "vitest";
import { rejection } from "../support/errors.js";
import { held, pskClient, pskServer } from "../support/held.js";

const servers = {
  http: () => http.createServer(),
  https: () => https.createServer(pskServer),
  tls: () => tls.createServer(pskServer),
  h2c: () => http2.createServer(),
  h2: () => http2.createSecureServer(pskServer),
  allowHTTP1: () => http2.createSecureServer({ ...pskServer, allowHTTP1: true }),
};
const closed = (emitter) => new Promise((resolve) => emitter.on("close", resolve));

async function serve(kind, hold = held) {
  const server = servers[kind]();
  const stop = hold(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = { host: "127.0.0.1", port: server.address().port };
  const dial = ({ secure = server instanceof tls.Server, ...options } = {}) => {
    const socket = (secure ? tls : net).connect({ ...pskClient, ...address, ...options });
    onTestFinished(() => void socket.destroy());
    return socket.on("error", () => {});
  };
  const session = () =>
    http2
      .connect("http://127.0.0.1", { createConnection: () => dial({ ALPNProtocols: ["h2"] }) })
      .on("error", () => {});
  return { server, stop, dial, session };
}

async function timeoutOf(stop) {
  const { errors } = await rejection(stop(20));
  expect(errors.map(({ code }) => code)).toEqual(["TIMEOUT"]);
  expect(errors[0].message).toContain("closing");
  expect(errors[0].message).not.toMatch(/timeoutMs/i);
  return errors[0].message;
}

describe.each(["https", "tls", "h2", "allowHTTP1"])("a server of %s", (kind) => {
  it.each([
    ["begins", ""],
    ["finishes", "\x16\x03\x01"],
  ])("closes a connection that never %s its handshake", async (_, hello) => {
    const { server, stop, dial } = await serve(kind);
    const socket = dial({ secure: false }).resume();
    socket.write(hello);
    await once(server, "connection");
    await Promise.all([stop(), closed(socket)]);
    expect(server.listening).toBe(false);
  });
});

describe.each(["http", "https", "allowHTTP1"])("a server of %s", (kind) => {
  const request = "GET / HTTP/1.1\r\nHost: a\r\n";

  it("spares an upgraded connection and a response for longer than an unused one", async () => {
    const { server, stop, dial } = await serve(kind);
    const [first, second, unused] = [dial(), dial(), dial().resume()];
    first.write(`${request}Connection: upgrade\r\nUpgrade: b\r\n\r\n`);
    const [, upgraded] = await once(server, "upgrade");
    second.write(`${request}\r\n`);
    const [, response] = await once(server, "request");
    const stopped = stop();
    await closed(unused);
    await sleep(300);
    upgraded.resume().end("bye");
    response.end("answer");
    expect([await text(first), await text(second)]).toEqual([
      "bye",
      expect.stringContaining("answer"),
    ]);
    await stopped;
  });

  it("cuts an upgraded connection and an event stream at the limit, and names them", async () => {
    const { server, stop, dial } = await serve(kind);
    const clients = [dial().resume(), dial().resume()];
    clients[0].write(`${request}Connection: upgrade\r\nUpgrade: b\r\n\r\n`);
    await once(server, "upgrade");
    clients[1].write(`${request}\r\n`);
    (await once(server, "request"))[1].write("data: 1\n\n");
    const cut = Promise.all([server, ...clients].map(closed));
    expect(await timeoutOf(stop)).toContain("1 HTTP/1 responses, 0 HTTP/2 sessions, 1 other");
    await cut;
  });
});

describe.each(["h2c", "h2", "allowHTTP1"])("a server of %s", (kind) => {
  it("sends an idle session GOAWAY, and closes it", async () => {
    const { server, stop, session } = await serve(kind);
    const client = session();
    await Promise.all([once(server, "session"), once(client, "remoteSettings")]);
    const [[code]] = await Promise.all([once(client, "goaway"), stop()]);
    expect(code).toBe(http2.constants.NGHTTP2_NO_ERROR);
  });

  it("closes a session whose client never hangs up", async () => {
    const { server, stop, dial } = await serve(kind);
    dial({ ALPNProtocols: ["h2"], allowHalfOpen: true });
    await once(server, "session");
    await expect(stop()).resolves.toBeUndefined();
  }, 30_000);

  it("finishes an open stream", async () => {
    const { server, stop, session } = await serve(kind);
    const client = session();
    const body = text(client.request());
    const [stream] = await once(server, "stream");
    const stopped = stop();
    await once(client, "goaway");
    await sleep(300);
    stream.respond();
    stream.end(Buffer.alloc(2 ** 21, "x"));
    expect((await body).length).toBe(2 ** 21);
    await stopped;
  });

  it("cuts a stream that never ends at the limit, and names its session", async () => {
    const { server, stop, session } = await serve(kind);
    const request = session()
      .request()
      .on("error", () => {})
      .resume();
    await once(server, "stream");
    const cut = Promise.all([server, request].map(closed));
    expect(await timeoutOf(stop)).toContain("1 HTTP/2 sessions, 0 other");
    await cut;
  });
});

describe("a connection that came before create returned the server", () => {
  const upgrade = "GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: b\r\n\r\n";
  const clients = {
    upgrade({ dial }) {
      const socket = dial().resume();
      socket.write(upgrade);
      return socket;
    },
    stream: ({ session }) =>
      session()
        .request()
        .on("error", () => {})
        .resume(),
    connection: ({ dial }) => dial({ secure: false }).resume(),
  };

  it.each([
    ["http", "upgrade"],
    ["https", "upgrade"],
    ["allowHTTP1", "upgrade"],
    ["h2c", "stream"],
    ["h2", "stream"],
    ["https", "connection"],
  ])("is counted and cut at the limit: %s, %s", async (kind, event) => {
    const served = await serve(kind, () => {});
    const client = clients[event](served);
    await once(served.server, event);
    const cut = Promise.all([served.server, client].map(closed));
    expect(await timeoutOf(held(served.server))).toContain("1 other");
    await cut;
  });
});
