import { probe } from "../support/probe.js";
import { closeServer, type HttpServer } from "./close-server.js";
import { closeStream, type Stream } from "./close-stream.js";
import { asyncDisposeSymbol, disposeSymbol, hostProcess } from "./host.js";

/** Disposes an instance. `force` lets go of what it still holds when teardown gives up waiting. */
export type Disposer = (() => unknown) & { force?: () => unknown };

// Before Node 24 its own objects use these, and a `vm` context does not have them on `Symbol`.
const nodeAsyncDispose = /* @__PURE__ */ Symbol.for("nodejs.asyncDispose");
const nodeDispose = /* @__PURE__ */ Symbol.for("nodejs.dispose");

/** How to dispose an instance whose definition has no `dispose`; `undefined` if there is no way. */
export function defaultDisposer(instance: unknown): Disposer | undefined {
  const member = (key: PropertyKey) => probe(instance, key);
  const method: unknown =
    member(asyncDisposeSymbol()) ??
    member(nodeAsyncDispose) ??
    member(disposeSymbol()) ??
    member(nodeDispose) ??
    // Where the runtime lacks the symbol, `[Symbol.dispose]() {}` defines a method of this name.
    // `in` keeps it from a proxy that makes up a method for any name.
    (!(Symbol.dispose && Symbol.asyncDispose) &&
      member("undefined") &&
      "undefined" in Object(instance) &&
      member("undefined"));
  // Streams and servers are disposable in every supported runtime, so others are not probed further.
  if (typeof method !== "function") return undefined;
  let dispose: Disposer = () => method.call(instance);

  if (member("_writableState")) {
    const host = hostProcess();
    // A `vm` context need not have a `process` to compare with.
    if (member("_isStdio") || instance === host?.stdout || instance === host?.stderr)
      return undefined;
    dispose = () => closeStream(instance as Stream);
    dispose.force = () => (instance as Stream).destroy();
  } else if (member("getConnections") && member("prependListener")) {
    dispose = () => closeServer(instance as HttpServer, method as () => unknown);
    // Only HTTP/1 servers have this.
    dispose.force = () => (instance as HttpServer).closeAllConnections?.();
  }
  return dispose;
}
