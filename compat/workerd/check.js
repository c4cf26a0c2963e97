import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { describe, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { install } from "../project.js";
import { tourResult } from "../tour-result.js";

const project = await install("workerd");
project.copy("compat/tour.js", "tour.js");
const require = createRequire(project.path("worker.js"));
const { Miniflare, Response } = require("miniflare");

const { outputFiles } = await require("esbuild").build({
  entryPoints: [project.path("worker.js")],
  format: "esm",
  bundle: true,
  write: false,
});

/** A new isolate on loopback, for the test `t`. */
async function startWorker(t, compatibility) {
  const miniflare = new Miniflare({
    modules: true,
    script: outputFiles[0].text,
    ...compatibility,
    host: "127.0.0.1",
    // Miniflare would download the `cf` object of a request. The worker fetches nothing either.
    cf: false,
    outboundService: () => new Response(null, { status: 403 }),
    handleRuntimeStdio: (stdout, stderr) => [stdout.resume(), stderr.resume()],
  });
  t.after(() => miniflare.dispose());
  const origin = await miniflare.ready;
  async function ask(path) {
    const response = await fetch(new URL(path, origin), { signal: AbortSignal.timeout(60_000) });
    return response.ok ? response.json() : `${response.status}: ${await response.text()}`;
  }
  async function untilWaiting(count) {
    while ((await ask("/status")).waiting < count) await setTimeout(10);
  }
  return { ask, untilWaiting, log: async () => (await ask("/status")).log };
}

const times = (count, make) => Promise.all(Array.from({ length: count }, make));

const declared = ["declared", "early"];

// In the last two, code that awaits a promise goes on in the request that settled it.
for (const [compatibilityDate, compatibilityFlags, dependencies] of [
  ["2026-04-01", ["nodejs_compat"], tourResult.dependencies],
  ["2026-04-01", [], declared],
  ["2026-04-01", ["no_handle_cross_request_promise_resolution"], declared],
  ["2024-09-23", [], declared],
]) {
  const mode = [compatibilityDate, ...compatibilityFlags].join(" with ");
  const compatibility = { compatibilityDate, compatibilityFlags };
  describe(`workerd ${mode}`, { timeout: 600_000 }, () => {
    test("runs the tour", async (t) => {
      const { ask } = await startWorker(t, compatibility);
      assert.deepEqual(await ask("/tour"), { ...tourResult, dependencies });
    });

    test("destroys a singleton that has a dependent", async (t) => {
      const { ask, log } = await startWorker(t, compatibility);
      assert.equal(await ask("/destroyWithDependent"), "destroyed");
      assert.deepEqual(await log(), ["repo gone", "db gone"]);
    });

    test("threading.async fails a request that waits for an ended one", async (t) => {
      const { ask } = await startWorker(t, compatibility);
      await ask("/warm/plain");
      await ask("/open");
      assert.match(await ask("/get/plain"), /^500: .*hung/s);
    });

    test("requestBound gives concurrent first requests one instance, however slow", async (t) => {
      const { ask, untilWaiting, log } = await startWorker(t, compatibility);
      const answers = times(20, (_, i) => ask(i % 2 ? "/get/settings" : "/with/settings"));
      await untilWaiting(20);
      // Longer than a request that had ended would be waited for.
      await setTimeout(2500);
      await ask("/open");
      assert.deepEqual(await answers, Array(20).fill(1));
      assert.equal(await ask("/get/settings"), 1);
      assert.deepEqual(await log(), ["settings 1"]);
    });

    for (const route of ["get", "with", "lease", "refresh"]) {
      test(`each request that waited in ${route} goes on with its own I/O`, async (t) => {
        const { ask, untilWaiting } = await startWorker(t, compatibility);
        const answers = times(3, () => ask(`/${route}/settings`));
        await untilWaiting(3);
        await ask("/open");
        assert.deepEqual(await answers, [1, 1, 1]);
      });
    }

    for (const call of ["destroy", "shutdown"]) {
      test(`requests that wait in ${call}() for another's lease get an answer`, async (t) => {
        const { ask, untilWaiting } = await startWorker(t, compatibility);
        const holder = ask("/hold/held");
        await untilWaiting(1);
        const answers = times(2, () => ask(`/${call}/held`));
        await untilWaiting(3);
        await ask("/open");
        assert.deepEqual([await holder, await answers], [1, ["destroyed", "destroyed"]]);
      });
    }

    test("a request that gives up waiting holds up no other", async (t) => {
      const { ask, untilWaiting } = await startWorker(t, compatibility);
      const creator = ask("/with/settings");
      await untilWaiting(1);
      await ask("/giveUp/settings");
      await ask("/open");
      assert.deepEqual([await creator, await ask("/get/settings")], [1, 1]);
    });

    test("requestBound gives a failure to all who waited, and then tries again", async (t) => {
      const { ask, untilWaiting } = await startWorker(t, compatibility);
      const answers = times(5, () => ask("/get/flaky"));
      await untilWaiting(5);
      await ask("/open");
      assert.deepEqual(await answers, Array(5).fill({ error: "refused" }));
      assert.equal(await ask("/get/flaky"), 2);
    });

    test("requestBound has one request take over from a creator that ended", async (t) => {
      const { ask, log } = await startWorker(t, compatibility);
      await ask("/warm/settings");
      const startedAt = performance.now();
      await ask("/open");
      assert.deepEqual(await times(10, () => ask("/get/settings")), Array(10).fill(2));
      t.diagnostic(`taken over in ${Math.round(performance.now() - startedAt)} ms`);
      assert.deepEqual(await log(), ["settings 1", "settings failed: TIMEOUT", "settings 2"]);
    });

    test("requestBound takes over again when that request ends too", async (t) => {
      const { ask } = await startWorker(t, compatibility);
      await ask("/warm/settings");
      await ask("/takeOverAndEnd/settings");
      await ask("/open");
      assert.equal(await ask("/get/settings"), 3);
    });

    test("requestBound takes over a chain of creations", async (t) => {
      const { ask } = await startWorker(t, compatibility);
      await ask("/warm/app");
      const startedAt = performance.now();
      await ask("/open");
      const [first, ...others] = await times(5, () => ask("/get/app"));
      t.diagnostic(`taken over in ${Math.round(performance.now() - startedAt)} ms`);
      assert.equal(typeof first, "number", JSON.stringify(first));
      assert.deepEqual(others, Array(4).fill(first));
      assert.equal(await ask("/get/settings"), 2);
    });

    test("requestBound takes over from a request that ended during the disposer", async (t) => {
      const { ask } = await startWorker(t, compatibility);
      await ask("/get/slowToGo");
      await ask("/invalidate/slowToGo");
      assert.equal(await ask("/get/slowToGo"), 2);
    });

    test("requestBound takes over a dependency's disposer for its dependent", async (t) => {
      const { ask } = await startWorker(t, compatibility);
      await ask("/get/user");
      await ask("/invalidate/slowToGo");
      assert.equal(await ask("/get/user"), 2);
    });

    test("requestBound gives up on a lease although the timer for that has ended", async (t) => {
      const { ask } = await startWorker(t, compatibility);
      await ask("/lease/leased");
      await ask("/invalidate/leased");
      assert.equal(await ask("/get/leased"), 2);
    });

    test("requestBound works with attempt policies", async (t) => {
      const { ask } = await startWorker(t, compatibility);
      assert.deepEqual(await times(3, () => ask("/get/retrying")), [2, 2, 2]);
    });

    test("a later request refreshes and destroys an instance that has signals", async (t) => {
      const { ask } = await startWorker(t, compatibility);
      await ask("/get/closing");
      assert.equal(await ask("/refresh/closing"), 2);
      assert.equal(await ask("/destroy/closing"), "destroyed");
    });

    test("an instance expires although its timer ended with its request", async (t) => {
      const { ask } = await startWorker(t, compatibility);
      assert.equal(await ask("/get/expiring"), 1);
      await setTimeout(100);
      assert.equal(await ask("/get/expiring"), 2);
    });
  });
}
