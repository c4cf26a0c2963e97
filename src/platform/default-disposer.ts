import { type HttpServer, serverDisposer } from "./close-server.js";
import { type Stream, streamDisposer } from "./close-stream.js";
import type { Disposer } from "./disposer.js";
import { asyncDisposeSymbol, disposeSymbol, hostProcess } from "./host.js";
import { probe } from "./probe.js";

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
  const isDisposable = typeof method === "function";

  // Those of the package `readable-stream` have no method. A child of a winston logger only inherits
  // the state, and must not end its parent.
  if (
    member("_writableState") &&
    (isDisposable || Object.hasOwn(instance as object, "_writableState"))
  ) {
    const host = hostProcess();
    // A `vm` context need not have a `process` to compare with.
    const isStdio = member("_isStdio") || instance === host?.stdout || instance === host?.stderr;
    return isStdio ? undefined : streamDisposer(instance as Stream);
  }
  if (!isDisposable) return undefined;
  return member("getConnections") && member("prependListener")
    ? serverDisposer(instance as HttpServer, method as () => unknown)
    : () => method.call(instance);
}
