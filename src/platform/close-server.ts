import type { Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";

type Response = ServerResponse & { _last?: boolean };

/** `_httpMessage` is the response that a connection has yet to send in full. */
type Connection = Socket & { _httpMessage?: Response };

/** Node lists parsers, each with its socket. Deno and Bun list the sockets. */
type Entries = Iterable<Connection & { socket?: Connection }>;

type List = Entries & { all?(): Entries; idle?(): Entries; _all?: Entries };

export type HttpServer = Server & Record<symbol, List | undefined>;

/** How long a connection that is open, but has not made its request yet, gets to make it. */
const graceMs = 250;

/**
 * Closes a server by its method `close`, and each of its HTTP/1 connections once its response is out.
 *
 * By itself Node closes only the connections that are idle at that moment. Calling
 * `closeIdleConnections()` again later is no remedy: it takes a response for sent once `end()` has
 * been called, and so cuts a long one short. No public API lists the connections, so this reads the
 * runtime's own list. Where it finds none, the server closes as it would by itself.
 */
export async function closeServer(server: HttpServer, close: () => unknown): Promise<void> {
  const { closeIdleConnections } = server;
  const isList = (key: symbol) => /^http.*connections$/i.test(key.description as string);
  const list = server[Object.getOwnPropertySymbols(server).find(isList) as symbol];
  const connections = (entries = list?.all?.() ?? list?._all ?? list) =>
    Array.from(entries ?? [], (entry) => entry.socket ?? entry);
  const closeUnused = (entries?: Entries) => {
    for (const each of connections(entries)) each._httpMessage || each.destroy();
  };
  const makeLast = (_: unknown, response?: Response) => {
    if (!response) return;
    // The first tells the client, if the headers have yet to go out. The second works in any case.
    response.shouldKeepAlive = false;
    response._last = true;
  };

  for (const each of connections()) makeLast(each, each._httpMessage);
  server.prependListener("request", makeLast);
  // Node's `close()` calls this.
  if (list?.idle) server.closeIdleConnections = () => closeUnused(list.idle?.());
  const timer = setInterval(closeUnused, graceMs);
  // The server may never close, and this outlasts a teardown that has given it up.
  timer.unref?.();
  try {
    await close.call(server);
  } catch (error) {
    if ((error as NodeJS.ErrnoException)?.code !== "ERR_SERVER_NOT_RUNNING") throw error;
  } finally {
    clearInterval(timer);
    server.off("request", makeLast).closeIdleConnections = closeIdleConnections;
  }
}
