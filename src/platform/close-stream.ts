import type { Duplex } from "node:stream";

/** A Node writable, with the members that only some kinds have. */
export interface Stream extends Duplex {
  _transform?: unknown;
  connect?: unknown;
  pending?: boolean;
  destroy(error?: Error, closed?: (error?: Error) => void): this;
}

/**
 * Flushes a writable, then destroys it. Its own disposer would drop what it has buffered. This
 * uses the stream's events and not `node:stream`, which a `vm` context cannot reach.
 */
export function closeStream(stream: Stream): Promise<void> {
  return new Promise<void>((resolve, reject) => {
    const close = () => stream.destroy(undefined, (error) => (error ? reject(error) : resolve()));
    // What was written to a transform is not out until its reader, if it has one, has taken it.
    const hasReader = stream._transform && stream.readableFlowing !== null;
    const flushed = hasReader ? stream.readableEnded : stream.writableFinished;
    // A socket with nothing to send has no reason to wait for its connection.
    const unconnected = stream.connect && stream.pending && !stream.writableLength;
    // A subclass's `destroy` may drop the callback, and not every stream emits `close`: either will do.
    if (stream.destroyed) return resolve();
    stream.on("error", reject).on("close", resolve);
    if (flushed || unconnected || stream.errored) return close();

    stream.on(hasReader ? "end" : "finish", close);
    if (hasReader) stream.resume();
    // A transform stalls when its output buffer is full. Asking for this much enlarges the buffer.
    else if (stream._transform) stream.read(2 ** 30);
    return stream.end();
  }).finally(() => stream.destroy());
}
