// A walk through the library with nothing of any host in it, for browsers and other runtimes.
import {
  access,
  createRegistry,
  doubleCreate,
  lifetime,
  Singleton,
  SingletonError,
  scope,
  singleton,
  threading,
} from "policy-singleton";
import { override } from "policy-singleton/testing";

const turn = () => new Promise((resolve) => setTimeout(resolve));

export async function tour() {
  const registry = createRegistry();
  const disposed = [];
  const define = (name, options) =>
    singleton({
      name,
      registry,
      create: () => ({}),
      dispose: () => disposed.push(name),
      ...options,
    });
  const seen = {};

  const [early, late, declared] = ["early", "late", "declared"].map((name) => define(name));
  let creations = 0;
  const db = define("db", {
    threading: threading.async,
    dependsOn: [declared],
    async create() {
      early.get();
      await turn();
      late.get();
      declared.get();
      return ++creations;
    },
    dispose: () => turn().then(() => disposed.push("db")),
  });
  seen.concurrent = await Promise.all([db.get(), db.get(), db.get()]);
  const { dependencies } = registry.inspect().singletons.find(({ name }) => name === "db");
  seen.dependencies = dependencies.map(({ name }) => name).sort();

  const lock = singleton({ threading: threading.exclusive, create: () => [] });
  const visit = (id) => lock.with(async (log) => log.push(id) && turn().then(() => log.push(id)));
  await Promise.all([visit(1), visit(2)]);
  seen.exclusive = await lock.with((log) => log);

  const shared = () => singleton({ name: "shared", scope: scope.global, create: () => ({}) }).get();
  seen.global = new Set([shared(), shared()]).size;

  const cache = singleton({
    access: access.forwarding,
    doubleCreate: doubleCreate.recreate,
    create: () => new Map(),
  });
  const proxy = cache.get();
  proxy.set("key", 1);
  seen.forwarding = [proxy.size, cache.create().size, proxy.size];

  class Scores extends Singleton({ registry }) {
    best = 1;
  }
  const fake = await override(Scores, { best: 2 });
  seen.override = [Scores.get().best];
  await fake.restore();
  seen.override.push(Scores.get().best);

  await new Promise((dispose) => {
    const idle = lifetime.refCounted({ idleMs: 1 });
    // The idle timer keeps no process alive, so this one does.
    const timer = setInterval(() => {}, 1000);
    const done = () => dispose(clearInterval(timer));
    singleton({ lifetime: idle, create: () => 0, dispose: done })
      .acquire()
      [Symbol.dispose]();
  });

  await registry.shutdown();
  seen.disposed = disposed;
  seen.afterwards = await db.get().catch((error) => error instanceof SingletonError && error.code);
  return seen;
}
