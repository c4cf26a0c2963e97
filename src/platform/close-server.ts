import type { Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";

type Response = ServerResponse & { _last?: boolean };

/** Node's own list of a server's connections. `_httpMessage` is a response not yet sent in full. */
type Connections = Record<"all" | "idle", () => { socket: Socket & { _httpMessage?: Response } }[]>;

export type HttpServer = Server & Record<symbol, Connections | undefined>;

/** How long a connection that is open, but has not made its request yet, gets to make it. */
const graceMs = 250;

/**
 * Closes an HTTP server by `close`, and each of its connections once its response is out.
 *
 * By itself Node closes only the connections that are idle at that moment. It also takes a
 * response for sent once `end()` has been called, and so cuts a long one short. No public API lists
 * the connections, so this reads Node's list; a runtime without it has `closeIdleConnections()` polled.
 */
export async function closeServer(server: HttpServer, close: () => unknown): Promise<void> {
  const { closeIdleConnections } = server;
  const key = Object.getOwnPropertySymbols(server).find(
    ({ description }) => description === "http.server.connections",
  );
  const connections = key && server[key];
  // The first tells the client, if the headers have yet to go out. The second works in any case.
  const makeLast = (response: Response) => {
    response.shouldKeepAlive = false;
    response._last = true;
  };
  const onRequest = (_: unknown, response: Response) => makeLast(response);
  const sweep = (which: keyof Connections) => {
    if (!connections) return closeIdleConnections.call(server);
    for (const { socket } of connections.all())
      socket._httpMessage && makeLast(socket._httpMessage);
    for (const { socket } of connections[which]()) socket._httpMessage || socket.destroy();
  };

  const timer = setInterval(sweep, graceMs, "all");
  // Node's `close()` calls this.
  server.prependListener("request", onRequest).closeIdleConnections = () => sweep("idle");
  try {
    await close();
  } catch (error) {
    if ((error as NodeJS.ErrnoException)?.code !== "ERR_SERVER_NOT_RUNNING") throw error;
  } finally {
    clearInterval(timer);
    server.off("request", onRequest).closeIdleConnections = closeIdleConnections;
  }
}
