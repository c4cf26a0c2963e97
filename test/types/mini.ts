import * as main from "policy-singleton";
import {
  type AsyncHandle,
  access,
  category,
  creation,
  invalidate,
  lifetime,
  type SyncHandle,
  scope,
  singleton,
  threading,
  watch,
} from "policy-singleton/mini";
import { shared as acrossThreads } from "policy-singleton/threads";
import { requestBound, tabLeader } from "policy-singleton/web";

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function same<A, B>(proof: Same<A, B>): void;
interface Socket {
  sent: string[];
  close(): void;
}
declare const create: () => Socket;
declare function connect(signal: AbortSignal): Promise<Socket>;

export const plain = singleton({ create });
same<typeof plain, SyncHandle<Socket>>(true);

export const shared = category({ threading: threading.async, lifetime: lifetime.refCounted() });
export const socket = singleton({
  ...shared,
  create: ({ signal }) => connect(signal),
  dispose: "close",
});
same<typeof socket, AsyncHandle<Socket>>(true);

export const port = singleton({ creation: creation.manual, create: (_context, n: number) => n });
same<typeof port, SyncHandle<number, [n: number]>>(true);

singleton({ create: ({ invalidate }) => ({ invalidate }), dispose: (made) => made.invalidate() });
singleton({
  create,
  lifetime: { axis: "lifetime", longevity: 0, onIdle: (slot) => void slot.reset() },
});
singleton({ create, name: "typed", scope: scope.versioned(1), lifetime: lifetime.leaky });
singleton<Socket>({ create });
singleton({
  create,
  name: "own",
  threading: { axis: "threading", waits: true, needsName: true, follows: true },
});
invalidate(socket, socket.peek());
watch(plain, () => {});

// The checks of the main entry.
// @ts-expect-error
singleton({ create, access: access.readonly }).get().sent.push("");
// @ts-expect-error
singleton({ create: async () => 1 });
// @ts-expect-error
singleton({ create, scope: scope.global });
// @ts-expect-error
singleton({ create, dispose: "end" });
// @ts-expect-error
singleton({ create: (_context, n: number) => n });
// @ts-expect-error
singleton({ create, lifetme: lifetime.leaky });
// @ts-expect-error
invalidate(socket, 1);

// What it leaves out.
const full = main.singleton({ create });
// @ts-expect-error
singleton({ create, dependsOn: [full] });
// @ts-expect-error
singleton({ create, registry: main.createRegistry() });
// @ts-expect-error
singleton({ create, teardownTimeoutMs: 1 });
// @ts-expect-error
singleton({ create, replacement: main.replacement.overlapping });
// @ts-expect-error
singleton({ ...shared, create, attempt: main.attempt.retry() });
// @ts-expect-error
singleton({ create, creation: main.creation.eager });
// @ts-expect-error
singleton({ create, lifetime: main.lifetime.longevity(1) });
// @ts-expect-error
singleton({ create, threading: main.threading.exclusive });
// @ts-expect-error
singleton({ create, access: main.access.forwarding });
// @ts-expect-error
singleton({ create, threading: requestBound });
// @ts-expect-error
singleton({ create, name: "tab", threading: tabLeader });
// @ts-expect-error
singleton({ create, name: "threads", threading: acrossThreads });
// @ts-expect-error
category({ creation: main.creation.eager });
// @ts-expect-error
singleton({ create: ({ defer }) => defer });
// @ts-expect-error
singleton({ create: (context: main.InstanceContext) => context });
// @ts-expect-error
socket.acquire({ timeoutMs: 1 });
// @ts-expect-error
socket.destroy({ timeoutMs: 1 });
// @ts-expect-error
socket.keepAlive();
// @ts-expect-error
main.singleton({ create, dependsOn: [socket] });
// @ts-expect-error
main.invalidate(socket);
// @ts-expect-error
invalidate(full);
