import { runInThisContext } from "node:vm";
import * as workerThreads from "node:worker_threads";
import { after } from "./timers.js";

/** The part of Node's `MessagePort` that is used, so that the declarations need no Node types. */
export interface Port {
  postMessage(message: unknown): void;
  on<Message>(event: string, listener: (message: Message) => void): unknown;
  ref(): void;
  unref(): void;
  close(): void;
}

/** What `sendToMain` rejects with in a runtime that cannot do it, as Node 21 to 22.4 cannot. */
export const noWayToMain = /* @__PURE__ */ Symbol("no postMessageToThread");

/** How threads find each other. */
export interface Threads {
  readonly isMainThread: boolean;
  /** On the main thread: emits what workers send it. One object for all copies of the library. */
  inbox(): { on(event: "workerMessage", listener: (message: unknown) => void): unknown };
  channel(): { readonly port1: Port; readonly port2: Port };
  /** Settles once the main thread has seen the message, whether or not anything listened. */
  sendToMain(message: unknown, port: Port): Promise<void>;
}

export const nodeThreads: Threads = {
  isMainThread: workerThreads.isMainThread,
  // Jest gives each test file a copy of `process`, on which Node emits nothing.
  inbox: () => runInThisContext("process"),
  channel: () => new workerThreads.MessageChannel(),
  sendToMain: (message, port) =>
    workerThreads.postMessageToThread?.(0, message, [
      port as unknown as workerThreads.MessagePort,
    ]) ?? Promise.reject(noWayToMain),
};

/**
 * Calls `callback` after `ms`, once the messages that arrived meanwhile have been read: a thread
 * that was busy runs its timers first. Returns a function that cancels it.
 */
export function afterMessages(ms: number, callback: () => void): () => void {
  let immediate: NodeJS.Immediate | undefined;
  const cancel = after(ms, () => {
    immediate = setImmediate(callback);
  });
  return () => {
    cancel();
    clearImmediate(immediate);
  };
}
