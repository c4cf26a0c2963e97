import { describe, expect, it } from "vitest";
import { cleanExit, run } from "./program.js";

/** Node's own limit on an idle connection is off, so one that is not closed hangs the test. */
const withServer = (source) =>
  run(`
    import { once } from "node:events";
    import { Agent, createServer, get } from "node:http";
    import { connect } from "node:net";
    import { text } from "node:stream/consumers";
    const server = singleton({ name: "server", create: () => createServer() }).get();
    server.keepAliveTimeout = 0;
    const listen = () => once(server.listen(0, "127.0.0.1"), "listening");
    const agent = new Agent({ keepAlive: true });
    const ask = async () =>
      (await once(get({ host: "127.0.0.1", port: server.address().port, agent }), "response"))[0];
    const nextResponse = async () => (await once(server, "request"))[1];
    const stop = () => shutdown({ timeoutMs: Infinity });
    ${source}
  `);

describe("the default disposer of an HTTP server", () => {
  it("answers a keep-alive request in flight, and tells the client that it is the last", async () => {
    const end = await withServer(`
      await listen();
      const asked = ask();
      const response = await nextResponse();
      const stopped = stop();
      await turn();
      response.end("answer");
      say((await asked).headers.connection, await text(await asked));
      await stopped;
    `);
    expect(end).toEqual(cleanExit("close answer"));
  });

  it("closes a connection whose response had already promised to keep it", async () => {
    const end = await withServer(`
      await listen();
      const asked = ask();
      const response = await nextResponse();
      response.write("first, ");
      const incoming = await asked;
      const stopped = stop();
      await turn();
      response.end("last");
      say(await text(incoming));
      await stopped;
    `);
    expect(end).toEqual(cleanExit("first, last"));
  });

  it("does not cut short a long response that has been ended but not yet sent", async () => {
    const end = await withServer(`
      await listen();
      const asked = ask();
      (await nextResponse()).end(Buffer.alloc(32 * 2 ** 20, "x"));
      const incoming = await asked;
      const stopped = stop();
      await turn();
      say((await text(incoming)).length / 2 ** 20);
      await stopped;
    `);
    expect(end).toEqual(cleanExit("32"));
  });

  it("spares a slow request, and then its long response, while it closes unused connections", async () => {
    const end = await withServer(`
      let sweep;
      globalThis.setInterval = (callback) => { sweep = callback; return 0; };
      await listen();
      const asked = ask();
      const response = await nextResponse();
      const stopped = stop();
      await turn();
      sweep();
      response.end(Buffer.alloc(32 * 2 ** 20, "x"));
      const incoming = await asked;
      sweep();
      say((await text(incoming)).length / 2 ** 20);
      await stopped;
    `);
    expect(end).toEqual(cleanExit("32"));
  });

  it("closes an idle connection", async () => {
    const end = await withServer(`
      await listen();
      server.on("request", (_, response) => response.end("answer"));
      say(await text(await ask()));
      await stop();
    `);
    expect(end).toEqual(cleanExit("answer"));
  });

  it("closes a connection that never makes a request, as a browser's spare one", async () => {
    const end = await withServer(`
      await listen();
      const socket = connect(server.address().port, "127.0.0.1").resume();
      await once(socket, "connect");
      await turn();
      await Promise.all([stop(), once(socket, "close")]);
      say("closed");
    `);
    expect(end).toEqual(cleanExit("closed"));
  });

  it("answers a request whose headers were still arriving", async () => {
    const end = await withServer(`
      // The time that such a request gets never runs out.
      globalThis.setInterval = () => 0;
      await listen();
      server.on("request", (_, response) => response.end("answer"));
      const socket = connect(server.address().port, "127.0.0.1");
      socket.write("GET / HTTP/1.1\\r\\n");
      const [accepted] = await once(server, "connection");
      while (!accepted.bytesRead) await turn();
      const stopped = stop();
      await turn();
      socket.write("Host: localhost\\r\\n\\r\\n");
      say(/connection: close.*answer$/is.test(await text(socket)));
      await stopped;
    `);
    expect(end).toEqual(cleanExit("true"));
  });

  it.each([
    ["never listened", ""],
    ["is already closed", `await listen(); await once(server.close(), "close");`],
  ])("accepts one that %s", async (_, before) => {
    expect(await withServer(`${before} await stop(); say("stopped");`)).toEqual(
      cleanExit("stopped"),
    );
  });

  it.each(["https", "http2", "net", "tls"])(
    "accepts a server of %s that never listened",
    async (kind) => {
      const end = await run(`
      import { createServer } from "node:${kind}";
      singleton({ create: () => createServer() }).get();
      await shutdown();
      say("stopped");
    `);
      expect(end).toEqual(cleanExit("stopped"));
    },
  );

  it("waits for the request of one that is already closing", async () => {
    const end = await withServer(`
      await listen();
      const asked = ask().then(text);
      const response = await nextResponse();
      server.close();
      const stopped = stop().then(() => say("stopped"));
      await turn();
      say("answering");
      response.end("answer");
      await stopped;
      say(await asked);
    `);
    expect(end).toEqual(cleanExit("answering", "stopped", "answer"));
  });

  it("cuts a request that outlasts the time limit", async () => {
    const end = await withServer(`
      await listen();
      const asked = ask().catch((error) => error.code);
      await nextResponse();
      const { errors } = await shutdown({ timeoutMs: 1 }).catch((error) => error);
      say(errors.map(({ code }) => code));
      say(errors[0].message.includes("cut off: 1 HTTP/1 responses"));
      say(await asked);
    `);
    expect(end).toEqual(cleanExit("TIMEOUT", "true", "ECONNRESET"));
  });

  it("keeps no process running once it has been given up", async () => {
    const end = await withServer(`
      await listen();
      connect(server.address().port, "127.0.0.1")
        .unref()
        .write("GET / HTTP/1.1\\r\\nHost: a\\r\\nConnection: upgrade\\r\\nUpgrade: b\\r\\n\\r\\n");
      (await once(server, "upgrade"))[1].unref();
      await shutdown({ timeoutMs: 1 }).catch(({ errors }) => say(errors[0].code));
    `);
    expect(end).toEqual(cleanExit("TIMEOUT"));
  });

  it("leaves the server fit to listen again, with keep-alive", async () => {
    const end = await withServer(`
      await listen();
      await stop();
      await listen();
      server.on("request", (_, response) => response.end());
      const incoming = await ask();
      await text(incoming);
      say(incoming.headers.connection !== "close");
      agent.destroy();
      server.close();
    `);
    expect(end).toEqual(cleanExit("true"));
  });

  it("runs the server's own disposer, and reports its failure", async () => {
    const end = await run(`
      import { Server } from "node:http";
      class Own extends Server { async [Symbol.asyncDispose]() { throw new Error("own"); } }
      singleton({ create: () => new Own() }).get();
      await shutdown().catch(({ errors: [error] }) => say(error.code, error.cause.message));
    `);
    expect(end).toEqual(cleanExit("DISPOSE_FAILED own"));
  });
});
