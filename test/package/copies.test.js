import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { laterCommits } from "../../scripts/released.mjs";
import { fromRoot } from "../../scripts/tools.mjs";
import { cleanExit } from "../platform/program.js";
import { commonJs, esm, minifiedBundle, otherVersion, release, withCopies } from "./copies.js";

const { version } = JSON.parse(readFileSync(fromRoot("package.json"), "utf8"));

/** Both orders, since the copy that is used first brings the engine. */
const withReleases = laterCommits.flatMap((commit) => [
  [`release ${commit} and today's build`, () => release(commit), esm],
  [`today's build and release ${commit}`, esm, () => release(commit)],
]);

describe.each([
  ["ESM and CommonJS", esm, commonJs],
  ["two minified bundles", minifiedBundle, minifiedBundle],
  ["two versions", otherVersion, esm],
  ...withReleases,
])("%s", (_, first, second) => {
  const both = (source) => withCopies(first, second, source);

  it.each([
    ["shutdown()", `await b.shutdown(); await a.shutdown();`],
    ["the exit", ""],
  ])("have one order in %s, with dependencies between them", async (_, stop) => {
    const end = await both(`
      const log = resource(b, "log", { lifetime: a.lifetime.longevity(1) });
      const config = resource(a, "config", { lifetime: b.lifetime.longevity(-1) });
      const db = resource(b, "db", {
        threading: a.threading.async,
        create: async () => (await 0, config.get()),
      });
      resource(a, "api", { dependsOn: [db] }).get();
      await db.get();
      log.get();
      say(a.inspect().shutdownOrder, b.inspect().shutdownOrder, process.listenerCount("beforeExit"));
      ${stop}
    `);
    const order = ["api", "db", "config", "log"];
    expect(end).toEqual(cleanExit(`${order} ${order} 1`, ...order.map((n) => `disposed ${n}`)));
  });

  it("share global instances, classes, observers, overrides and signal listeners", async () => {
    const end = await both(`
      a.observe((event) => say("saw", event.type, event.singleton));
      const [viaB, viaA] = [b, a].map((copy) => resource(copy, "pool", { scope: copy.scope.global }));
      say("one instance", viaB.get() === viaA.get());
      class Scores {}
      say("one handle", a.singletonOf(Scores) === b.singletonOf(Scores));
      await a.override(viaB, { name: "fake" });
      say(viaA.get().name);
      await b.resetAll();
      a.shutdownOnSignals();
      b.shutdownOnSignals();
      say("listeners", process.listenerCount("SIGTERM"));
    `);
    expect(end).toEqual(
      cleanExit(
        "saw created pool",
        "one instance true",
        "one handle true",
        "fake",
        "disposed pool",
        "saw disposed pool",
        "listeners 1",
      ),
    );
  });

  it("recognise each other's errors, and find a cycle through both", async () => {
    const end = await both(`
      const hen = a.singleton({ name: "hen", create: () => egg.get() });
      const egg = b.singleton({ name: "egg", create: () => hen.get() });
      for (const handle of [hen, egg]) {
        try { handle.get(); } catch (error) {
          say(error.path, error instanceof a.SingletonError, error instanceof b.SingletonError);
        }
      }
      say(new Error() instanceof a.SingletonError);
    `);
    expect(end).toEqual(cleanExit("hen,egg,hen true true", "egg,hen,egg true true", "false"));
  });
});

it.each([
  ["a bundle that left all features out and a whole build", () => minifiedBundle("singleton"), esm],
  ...withReleases,
])(
  "of %s, every feature of the second works on the engine of the first",
  async (_, first, second) => {
    const end = await withCopies(
      first,
      second,
      `
    const config = resource(a, "config");
    config.get();
    const registry = b.createRegistry();
    const remote = b.category({ registry, threading: b.threading.async, replacement: b.replacement.overlapping });
    let tries = 0;
    const db = a.singleton({
      ...remote,
      name: "db",
      creation: b.creation.eager,
      attempt: b.attempt.retry({ delayMs: 0 }),
      create: async () => (config.get(), ++tries === 1 ? Promise.reject(new Error("refused")) : tries),
    });
    const tenants = b.keyed({ name: "tenant", dependsOn: [db], create: (_, key) => key });
    await registry.start();
    await b.refresh(db);
    say(db.peek(), tenants("acme").get(), [...tenants.keys()], registry.inspect().shutdownOrder.length);
    await b.override(db, "fake");
    say(await db.get());
    await b.forgetAll(registry);
    await b.shutdown();
    say(b.shutdownSignal().aborted);
    `,
    );
    expect(end).toEqual(cleanExit("3 acme acme 2", "fake", "disposed config", "true"));
  },
);

describe("a later version on today's engine", () => {
  it("is refused with both versions when it needs more, and harms nothing", async () => {
    const end = await withCopies(
      esm,
      () => otherVersion([/needed = 1/, "needed = 3"]),
      `resource(a, "db").get(); say(await outcome(() => resource(b, "cache")));`,
    );
    const refusal = `CONFIGURATION "cache" needs policy-singleton 99.0.0, but version ${version} was loaded first. Install one version.`;
    expect(end).toEqual(cleanExit(refusal, "disposed db"));
  });

  it("hears both versions for an option that the engine does not know", async () => {
    const end = await withCopies(
      esm,
      otherVersion,
      `resource(a, "db");
      say(await outcome(() => resource(b, "cache", { novel: 1 })));
      say(await outcome(() => b.category({ novel: 1 })));`,
    );
    const refusal = expect.stringMatching(`^CONFIGURATION .*"novel".*99.0.0.*${version}`);
    expect(end).toEqual(cleanExit(refusal, refusal));
  });
});

// Released copies call these. Add to them and raise the level; never remove or change one.
it("the engine has all that levels 1 and 2 promise", async () => {
  const end = await withCopies(
    esm,
    commonJs,
    `const db = resource(a, "db", { dispose: undefined });
    db.get();
    const engine = globalThis[Symbol.for("policy-singleton.engine")];
    const sighting = engine.look(engine.slotOf(db));
    say(engine.level);
    for (const each of [engine, sighting, sighting.nodes[0], sighting.settings]) say(...Object.keys(each).sort());`,
  );
  expect(end).toEqual(
    cleanExit(
      "2",
      "checkCategory classes declarations declared define disposeAtExit failed forget level look members newRegistry observe registry registryOf report resetAll resetDependents resolve setFakes shared shutdown shutdownController slotOf start untracked version watchers",
      "eager failure fakes holds id nodes operations queued settings",
      "aside creationMs id leases needs order phase settings users",
      "access attempt create creation deadReference dependsOn dispose doubleCreate doubleDestroy lifetime name registry replacement scope teardownTimeoutMs threading",
    ),
  );
});

it("works where globalThis takes no new member", async () => {
  const end = await withCopies(
    esm,
    commonJs,
    `// Node defines this one at its first use.
    performance.now();
    Object.preventExtensions(globalThis);
    const [one, two] = [1, 2].map(() => resource(a, "db", { scope: a.scope.global }));
    say(one.get() === two.get());
    await a.shutdown();`,
  );
  expect(end).toEqual(cleanExit("true", "disposed db"));
});
