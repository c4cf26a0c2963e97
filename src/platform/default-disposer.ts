import type { Duplex } from "node:stream";
import { asyncDisposeSymbol, disposeSymbol, hostProcess } from "./host.js";

type Members = Record<PropertyKey, unknown> | undefined;

/** How to dispose an instance whose definition has no `dispose`; `undefined` if there is no way. */
export function defaultDisposer(instance: unknown): (() => unknown) | undefined {
  const members = instance as Members;
  const method =
    probe(() => members?.[asyncDisposeSymbol()]) ?? probe(() => members?.[disposeSymbol()]);
  // Streams are disposable in every supported runtime, so other instances are not probed further.
  if (typeof method !== "function") return undefined;
  if (!probe(() => members?._writableState)) return () => method.call(instance);
  const host = hostProcess();
  if (instance === host?.stdout || instance === host?.stderr) return undefined;
  return () => flush(instance as Duplex);
}

/** Reads a member that an instance need not have. A validated config may throw for such a one. */
export function probe(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** A writable's own disposer destroys it, and drops what it has buffered. */
async function flush(stream: Duplex & { destroySoon?: () => void }): Promise<void> {
  if (stream.destroyed) return;
  if (!stream.writableEnded) stream.end();
  // What was written to a transform is not out until its reader, if it has one, has taken it.
  const readable = "_transform" in stream && stream.readableFlowing !== null;
  await hostProcess()?.getBuiltinModule?.("node:stream").promises.finished(stream, { readable });
  // A socket would otherwise stay half open for as long as its peer likes.
  stream.destroySoon?.();
}
