import { createRequire } from "node:module";
import { describe, expect, it } from "vitest";
import { cleanExit, run } from "./program.js";

const { exports } = createRequire(import.meta.url)("policy-singleton/package.json");
const entries = Object.keys(exports)
  .filter((path) => path !== "./package.json")
  .map((path) => `policy-singleton${path.slice(1)}`);

/** Runs `source`, and prints each listener, timer, socket, port or thread that it brought about. */
const watch = (source) =>
  run(
    `
    import { createHook } from "node:async_hooks";
    import { createRequire } from "node:module";
    const require = createRequire(import.meta.url);
    const started = [];
    const loading = /^(PROMISE|FSREQ|FILEHANDLE|TickObject|Microtask)/;
    const hook = createHook({ init: (_, type) => loading.test(type) || started.push(type) }).enable();
    process.on("newListener", (event) => started.push(event));
    ${source}
    hook.disable();
    for (const each of started) console.log(each);
    `,
    { bare: true },
  );

describe("importing and defining", () => {
  it.each(["await import", "require"])("%s() of each entry point starts nothing", async (load) => {
    const source = entries.map((entry) => `${load}("${entry}");`).join("\n");
    expect(await watch(source)).toEqual(cleanExit());
  });

  it("defining starts nothing, with each kind of policy but shared", async () => {
    const end = await watch(`
      const library = await import("policy-singleton");
      const { access, category, creation, lifetime, scope, singleton, threading } = library;
      const { leader } = await import("policy-singleton/postgres");
      const create = () => started.push("instance");
      const handles = [
        { creation: creation.eager },
        { lifetime: lifetime.refCounted({ idleMs: 10 }) },
        { threading: threading.exclusive },
        { access: access.forwarding },
        { scope: scope.global },
        { scope: scope.versioned(1) },
        { registry: library.createRegistry() },
        { threading: leader({ connection: "postgres://127.0.0.1/unused" }) },
      ].map((policies, i) => singleton({ ...category(policies), name: "s" + i, create, dispose() {} }));
      singleton({ create, dependsOn: handles.slice(0, 3) }).peek();
      library.singletonOf(class { made = create(); }, { creation: creation.eager });
      (class extends library.Singleton() { made = create(); }).peek();
    `);
    expect(end).toEqual(cleanExit());
  });

  it("defining shared singletons adds only the one listener by which workers find them", async () => {
    const end = await watch(`
      const { singleton } = await import("policy-singleton");
      const { shared } = await import("policy-singleton/threads");
      for (const name of "ab") singleton({ name, threading: shared, create: () => started.push("instance") });
    `);
    expect(end).toEqual(cleanExit("workerMessage"));
  });
});

describe("the exit listeners", () => {
  const library = `const { createRegistry, lifetime, singleton } = await import("policy-singleton");`;

  it("are added once, with the first instance that has a disposer", async () => {
    const end = await watch(`
      ${library}
      for (let i = 0; i < 20; i++) singleton({ create: () => i, dispose() {} }).get();
    `);
    expect(end).toEqual(cleanExit("beforeExit", "exit"));
  });

  it("are not added for instances that the exit would not dispose", async () => {
    const end = await watch(`
      ${library}
      singleton({ create: () => ({}) }).get();
      singleton({ create: () => ({}), dispose() {}, lifetime: lifetime.leaky }).get();
      singleton({ create: () => ({}), dispose() {}, registry: createRegistry() }).get();
    `);
    expect(end).toEqual(cleanExit());
  });

  it("defining shared singletons adds only the one listener by which workers find them", async () => {
    const end = await watch(`
      const { singleton } = await import("policy-singleton");
      const { shared } = await import("policy-singleton/threads");
      for (const name of "ab") singleton({ name, threading: shared, create: () => started.push("instance") });
    `);
    expect(end).toEqual(cleanExit("workerMessage"));
  });
});
