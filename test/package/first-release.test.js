// Today's build beside the real build of version 0.1.0, whose state is a format.
import { beforeAll, describe, expect, it } from "vitest";
import { releasedBuild } from "../../scripts/released.mjs";
import { cleanExit } from "../platform/program.js";
import { esm, firstRelease, withCopies } from "./copies.js";

beforeAll(() => void releasedBuild());

describe.each([
  ["first", "old.inspect(); now.observe(hear);"],
  ["second", "now.observe(hear); old.inspect();"],
])("version 0.1.0, used %s,", (_, firstUses) => {
  const both = (source) =>
    withCopies(
      firstRelease,
      esm,
      `const [old, now] = [a, b];
      const heard = [];
      const hear = (event) => event.type === "failed" && heard.push(event.error);
      ${firstUses}
      ${source}`,
    );

  it("keeps a default registry of its own, which today's shutdown() disposes in order", async () => {
    const end = await both(`
      const config = resource(old, "config", { lifetime: old.lifetime.longevity(-1) });
      const log = resource(old, "log", { lifetime: old.lifetime.longevity(1) });
      resource(old, "db", { create: config.get }).get();
      log.get();
      resource(old, "leaky", { lifetime: old.lifetime.leaky }).get();
      resource(now, "api").get();
      say(old.inspect().shutdownOrder, now.inspect().shutdownOrder);
      await now.shutdown();
      say((await outcome(resource(old, "late").get)).split(" ")[0]);
    `);
    const disposed = ["api", "db", "config", "log"].map((name) => `disposed ${name}`);
    expect(end).toEqual(cleanExit("db,config,log api", ...disposed, "SHUT_DOWN"));
  });

  it("has its failures among those of today's shutdown()", async () => {
    const end = await both(`
      const dispose = () => JSON.parse("");
      resource(old, "db", { dispose }).get();
      resource(now, "api", { dispose }).get();
      say(await now.shutdown().catch(({ errors }) => errors.map((error) => error.singleton)));
    `);
    expect(end).toEqual(cleanExit("api,db"));
  });

  it.each([
    ["today's handler", "now.shutdownOnSignals();"],
    ["both handlers", "old.shutdownOnSignals(); now.shutdownOnSignals();"],
    ["both handlers, its own last", "now.shutdownOnSignals(); old.shutdownOnSignals();"],
  ])("is disposed on a signal by %s", async (_, listen) => {
    const { lines, signal } = await both(`
      ${listen}
      resource(old, "db").get();
      resource(now, "api", { dispose: () => new Promise(setImmediate).then(() => say("disposed api")) }).get();
      setInterval(() => {}, 1000);
      process.kill(process.pid, "SIGTERM");
    `);
    expect([lines, signal]).toEqual([["disposed api", "disposed db"], "SIGTERM"]);
  });

  it.each([
    ["old", "now"],
    ["now", "old"],
  ])("never doubles a name or a class that the %s copy has", async (owner, other) => {
    const end = await both(`
      class Scores {}
      const define = (copy) => resource(copy, "pool", { scope: copy.scope.global, dispose: undefined });
      say(define(${owner}).get() === define(${owner}).get(), ${owner}.singletonOf(Scores).name);
      say(await outcome(() => define(${other})));
      say(await outcome(() => ${other}.singletonOf(Scores)));
      say(await outcome(() => resource(${other}, "own", { scope: ${other}.scope.global })));
    `);
    const refusal = (name) =>
      expect.stringMatching(`^CONFIGURATION "${name}" .*Install one version`);
    expect(end).toEqual(cleanExit("true Scores", refusal("pool"), refusal("Scores"), "accepted"));
  });

  it("has its handles and registries refused, and refuses today's", async () => {
    const end = await both(`
      for (const [one, other] of [[now, old], [old, now]]) {
        const db = resource(other, "db");
        for (const call of [
          () => resource(one, "api", { dependsOn: [db] }),
          () => one.override(db, {}),
          () => one.category({ registry: other.createRegistry() }),
        ]) say((await outcome(call)).split(" ")[0]);
      }
    `);
    expect(end).toEqual(cleanExit(...Array(6).fill("CONFIGURATION")));
  });

  it("is reported once, with the remedy", async () => {
    const end = await both(`
      resource(old, "db");
      resource(now, "api");
      await now.shutdown();
      for (const { code, message } of heard) say(code, message);
    `);
    expect(end).toEqual(
      cleanExit(expect.stringMatching(/^CONFIGURATION .*0\.1\.0.*Install one version/)),
    );
  });
});
