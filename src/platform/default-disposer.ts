import type { Writable } from "node:stream";
import { asyncDisposeSymbol, disposeSymbol, hostProcess } from "./host.js";

/** How to dispose an instance whose definition has no `dispose`; `undefined` if there is no way. */
export function defaultDisposer(instance: unknown): (() => unknown) | undefined {
  const members = instance as Record<symbol, unknown> | undefined;
  const method = members?.[asyncDisposeSymbol()] ?? members?.[disposeSymbol()];
  // Streams are disposable in every supported runtime, so other instances are not probed further.
  if (typeof method !== "function") return undefined;
  if (!(instance as { _writableState?: unknown })._writableState)
    return () => method.call(instance);
  const host = hostProcess();
  if (instance === host?.stdout || instance === host?.stderr) return undefined;
  return () => flush(instance as Writable);
}

/** A writable's own disposer destroys it, and drops what it has buffered. */
async function flush(stream: Writable & { destroySoon?: () => void }): Promise<void> {
  if (stream.destroyed) return;
  if (!stream.writableEnded) stream.end();
  await hostProcess()
    ?.getBuiltinModule?.("node:stream")
    .promises.finished(stream, { readable: false });
  // A socket would otherwise stay half open for as long as its peer likes.
  stream.destroySoon?.();
}
