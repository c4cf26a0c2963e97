import { once } from "node:events";
import { connect, createServer } from "node:net";

/** A loopback proxy in front of a test's own server. It can go silent, or turn callers away. */
export async function startProxy(server) {
  const sockets = new Set();
  let mode = "open";
  let accepted = 0;

  const track = (socket) => {
    sockets.add(socket);
    socket.on("error", () => {}).on("close", () => sockets.delete(socket));
    return socket;
  };
  const listener = createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    accepted++;
    track(client);
    if (mode === "refusing") return client.destroy();
    if (mode === "silent") return client.resume();
    const { host, port } = server.config;
    const upstream = track(connect({ host, port, allowHalfOpen: true, noDelay: true }));
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      from.on("data", (data) => from.silenced || to.write(data));
      from.on("end", () => from.silenced || to.end());
      from.on("close", () => from.silenced || to.destroy());
    }
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");

  const dropAll = () => {
    for (const socket of sockets) socket.destroy();
  };
  return {
    config: { ...server.config, port: listener.address().port },
    get silent() {
      return mode === "silent";
    },
    /** How many connections it has been offered. */
    get accepted() {
      return accepted;
    },
    /** As a pulled cable: no data and no end of a connection gets through, either way. */
    silence() {
      mode = "silent";
      for (const socket of sockets) socket.silenced = true;
    },
    /** Ends every connection, now and later. */
    refuse() {
      mode = "refusing";
      dropAll();
    },
    /** Serves new connections again. As on a mended network, the broken ones find out. */
    reopen() {
      mode = "open";
      dropAll();
    },
    async close() {
      dropAll();
      await once(listener.close(), "close");
    },
  };
}
