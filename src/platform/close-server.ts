import type { Server, ServerResponse } from "node:http";
import type { Http2Session } from "node:http2";
import type { Socket } from "node:net";
import { quietMs } from "./close-stream.js";
import type { Disposer } from "./disposer.js";
import { hostProcess } from "./host.js";

type Response = ServerResponse & { _last?: boolean };

/** `_httpMessage` is the response that a connection has yet to send in full. `_parent` is under TLS. */
type Connection = Socket & { _httpMessage?: Response; _parent: Socket; encrypted?: boolean };

/** Node's list of what keeps the process alive. An accepted socket there names its server. */
type Host = { _getActiveHandles?(): (Connection & { server?: unknown })[] };

/** Node lists parsers, each with its socket. Deno and Bun list the sockets. */
type Entries = Iterable<Connection & { socket?: Connection }>;

type List = Entries & { all?(): Entries; idle?(): Entries; _all?: Entries };

/** Only a TLS server has `addContext`, and only an HTTP/2 server `updateSettings`. */
export type HttpServer = Server &
  Record<symbol, List | undefined> & { addContext?: unknown; updateSettings?: unknown };

/** How long a connection that is open, but has not made its request yet, gets to make it. */
const graceMs = 250;

/**
 * Closes a server by its method `close`, each of its HTTP/1 connections once its response is out,
 * and each HTTP/2 session once its streams are done.
 *
 * By itself Node closes only the connections that are idle at that moment. Calling
 * `closeIdleConnections()` again later is no remedy: it takes a response for sent once `end()` has
 * been called, and so cuts a long one short. No public API lists the HTTP/1 connections, so this
 * reads the runtime's own list. The others are followed from now on.
 */
export function serverDisposer(server: HttpServer, close: () => unknown): Disposer {
  /** Each TCP connection, with the socket that carries its data. Over TLS that comes later. */
  const sockets = new Map<Socket, Connection | undefined>();
  const sessions = new Set<Http2Session>();
  let list: List | undefined;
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
  const sweep = () => {
    closeUnused();
    for (const each of sessions) each.close();
    for (const [raw, socket] of sockets) {
      if (!socket) raw.destroy();
      // A session that is over waits for its client to hang up, for ever.
      else if (server.updateSettings && socket.writableFinished && socket.timeout !== quietMs)
        socket.setTimeout(quietMs, () => socket.destroy());
    }
  };

  const follow = (socket: Connection, carrier?: Connection) => {
    sockets.set(socket, carrier);
    socket.on("close", () => sockets.delete(socket));
  };

  // Those that came while `create` ran. Their handshake may be over, so they count as in use.
  for (const each of (hostProcess() as Host | undefined)?._getActiveHandles?.() ?? [])
    if (each?.server === server) follow(each, each);
  server
    .prependListener("connection", (socket: Connection) => {
      follow(socket, server.addContext && !socket.encrypted ? undefined : socket);
    })
    .prependListener("secureConnection", (socket: Connection) => {
      if (sockets.has(socket._parent)) sockets.set(socket._parent, socket);
    })
    .prependListener("session", (session: Http2Session) => {
      sessions.add(session.on("close", () => sessions.delete(session)));
    });

  const dispose = async () => {
    const { closeIdleConnections } = server;
    const isList = (key: symbol) => /^http.*connections$/i.test(key.description as string);
    list = server[Object.getOwnPropertySymbols(server).find(isList) as symbol];
    for (const each of connections()) makeLast(each, each._httpMessage);
    for (const each of sessions) each.close();
    // A first listener would switch an HTTP/2 server over to its compatibility API.
    if (server.listenerCount("request")) server.prependListener("request", makeLast);
    // Node's `close()` calls this.
    if (list?.idle) server.closeIdleConnections = () => closeUnused(list?.idle?.());
    const timer = setInterval(sweep, graceMs);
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
  };
  dispose.force = () => {
    server.closeAllConnections?.();
    for (const each of [...connections(), ...sockets.keys()]) each.destroy();
  };
  dispose.remedy = () => {
    const responses = connections().filter((each) => each._httpMessage).length;
    const others = Math.max(sockets.size - responses - sessions.size, 0);
    return `Still open, and cut off: ${responses} HTTP/1 responses, ${sessions.size} HTTP/2 sessions, ${others} other connections. End event streams and WebSockets when the closing signal aborts.`;
  };
  return dispose;
}
