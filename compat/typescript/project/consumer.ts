// Compiled, never run: a user of all five entry points.
import { lifetime, SingletonError, scope, singleton, threading } from "policy-singleton";
import { disposeAtExit, shutdownOnSignals } from "policy-singleton/node";
import { leader } from "policy-singleton/postgres";
import { override, resetAll } from "policy-singleton/testing";
import { shared } from "policy-singleton/threads";

class Counter {
  count = 0;
  add(n: number): number {
    this.count += n;
    return this.count;
  }
}

export const local = singleton({ create: () => new Counter(), lifetime: lifetime.longevity(1) });
export const awaited = singleton({
  name: "awaited",
  scope: scope.global,
  threading: threading.async,
  create: async () => new Counter(),
});
export const acrossThreads = singleton({
  name: "threads",
  threading: shared,
  create: () => new Counter(),
});
export const acrossMachines = singleton({
  name: "machines",
  threading: leader({ connection: "postgres://127.0.0.1/app" }),
  create: () => new Counter(),
});

export async function main(): Promise<number> {
  const undo: () => void = shutdownOnSignals({ signals: ["SIGHUP"] });
  undo();
  disposeAtExit(false);
  await using _fake = await override(awaited, new Counter());
  using lease = local.acquire();
  const remote: Promise<number> = (await acrossThreads.get()).add(1);
  await resetAll();

  // @ts-expect-error The fake must be a Counter.
  await override(local, "fake");
  // @ts-expect-error The instance is behind a promise.
  awaited.get().add(1);
  // @ts-expect-error A shared instance needs a name.
  singleton({ threading: shared, create: () => new Counter() });
  // @ts-expect-error A leader needs a connection.
  leader({});
  // @ts-expect-error This is no signal.
  shutdownOnSignals({ signals: ["TERM"] });

  return lease.value.add(await remote);
}

export const codeOf = (error: unknown) =>
  error instanceof SingletonError ? error.code : undefined;
