/** The main thread's shared singletons by name, and the one listener that workers reach them by. */
import type { Slot } from "../../../contract/policies.js";
import type { Port, Threads } from "../../../platform/threads.js";
import { type Hello, helloType, protocol, type Refusal } from "./protocol.js";
import { Service } from "./service.js";

/** All versions of the library share the directory, so its key never changes and this shape only grows. */
interface Entry {
  readonly protocol: number;
  /** Serves a worker that speaks that protocol. */
  accept(port: Port): void;
  /** Serves a newer definition from now on, made by a copy that speaks that protocol. */
  adopt(slot: Slot): void;
  /** An instance is about to become current. The first release lacks it. */
  expect?(): void;
}

const directoryKey = /* @__PURE__ */ Symbol.for("policy-singleton.threads");

function directoryOf(threads: Threads): Map<string, Entry> {
  const inbox = threads.inbox();
  const found = Reflect.get(inbox, directoryKey);
  if (found) return found;
  const directory = new Map<string, Entry>();
  Object.defineProperty(inbox, directoryKey, { value: directory });
  inbox.on("workerMessage", (message) => {
    if ((message as Hello | undefined)?.type === helloType) answer(directory, message as Hello);
  });
  return directory;
}

function answer(directory: Map<string, Entry>, hello: Hello): void {
  const entry = directory.get(hello.name);
  if (entry?.protocol === hello.protocol) {
    entry.accept(hello.port);
  } else {
    const refusal: Refusal = entry ? ["incompatible", entry.protocol] : ["undefined"];
    hello.port.postMessage(refusal);
    hello.port.close();
  }
}

/** Makes `slot` the one that workers reach under its name. */
export function publish(threads: Threads, slot: Slot): void {
  const directory = directoryOf(threads);
  const entry = directory.get(slot.name);
  if (entry?.protocol === protocol) entry.adopt(slot);
  else directory.set(slot.name, new Service(slot));
}

/** Tells the entry of `slot` that an instance is about to become current. */
export function announce(threads: Threads, slot: Slot): void {
  directoryOf(threads).get(slot.name)?.expect?.();
}
