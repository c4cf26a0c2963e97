import type { Duplex } from "node:stream";
import type { Disposer } from "./disposer.js";
import { after } from "./timers.js";

/** A Node writable, with the members that only some kinds have. */
export interface Stream extends Duplex {
  // The package `readable-stream` lacks the getters for these before its version 4.
  _writableState: { ending: boolean; finished: boolean };
  _readableState?: { endEmitted: boolean };
  _transform?: unknown;
  connect?: unknown;
  pending?: boolean;
  bytesWritten?: number;
  transports?: unknown[];
  destroy(error?: Error, closed?: (error?: Error) => void): this;
}

/** How long a peer that keeps its side open has to be silent before its socket is closed. */
export const quietMs = 1000;

/** A write after the end would destroy the stream with its buffer, or crash the process. */
function refuseLateWrites(stream: Stream): void {
  for (const name of ["write", "end"] as const) {
    const own = stream[name] as (...args: unknown[]) => unknown;
    stream[name] = (...args: unknown[]) => {
      if (!stream._writableState.ending || args[0] == null || typeof args[0] === "function")
        return own.apply(stream, args) as never;
      const callback = args.at(-1);
      if (typeof callback === "function") after(0, () => callback(new Error("write after end")));
      return (name === "end" && stream) as never;
    };
  }
}

/**
 * Flushes a writable, then destroys it. Its own disposer would drop what it has buffered. This
 * uses the stream's events and not `node:stream`, which a `vm` context cannot reach.
 */
export function streamDisposer(stream: Stream): Disposer {
  let owed: unknown;
  let cancel: (() => void) | undefined;
  const force = () => {
    owed = cancel?.();
    stream.destroy();
  };
  const flush = (resolve: () => void, reject: (error: Error) => void) => {
    const close = () => stream.destroy(undefined, (error) => (error ? reject(error) : resolve()));
    // What was written to a transform is not out until its reader, if it has one, has taken it.
    const hasReader = stream._transform && stream.readableFlowing !== null;
    const isFlushed = () =>
      hasReader ? stream._readableState?.endEmitted : stream._writableState.finished;
    // A flushed socket has only handed its bytes to the kernel, which drops them if the peer says
    // anything after the close. The socket closes itself once the peer has ended its side too.
    const lingers = stream.connect && stream.readable && stream.bytesWritten;
    const linger = () => {
      cancel?.();
      if (isFlushed()) cancel = after(quietMs, () => (stream.readableLength ? linger : close)());
    };
    const flushed = lingers ? linger : close;
    // A winston logger ends its transports without regard to the lines that it still holds.
    const end = () => {
      if (stream.transports?.length && stream.readableLength) cancel = after(1, end);
      else stream.end();
    };

    refuseLateWrites(stream);
    if (stream.destroyed) return resolve();
    owed = stream.writableLength;
    // A subclass's `destroy` may drop the callback, and not every stream emits `close`: either will do.
    stream
      .on("error", reject)
      .on("close", () => (owed && !isFlushed() ? reject(new Error("premature close")) : resolve()));
    // A socket with nothing to send has no reason to wait for its connection.
    if ((stream.connect && stream.pending && !owed) || stream.errored) return close();
    if (lingers) stream.on("data", linger);
    if (lingers || hasReader) stream.resume();
    if (isFlushed()) return flushed();

    stream.on(hasReader ? "end" : "finish", flushed);
    // Readers that leave when it finishes, as winston's transports do, leave it paused.
    if (hasReader) stream.on("finish", () => stream.resume());
    // A transform stalls when its output buffer is full. Asking for this much enlarges the buffer.
    else if (stream._transform) stream.read(2 ** 30);
    return end();
  };
  return Object.assign(() => new Promise<void>(flush).finally(force), { force });
}
