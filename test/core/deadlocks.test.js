// A disposer's call that would have to wait for that same disposer is served or refused at once.
import { describe, expect, it } from "vitest";
import { deadReference, doubleCreate, invalidate } from "../../src/index.js";
import { deferred, settle, track } from "../support/async.js";
import { world } from "../support/world.js";

const recreating = { doubleCreate: doubleCreate.recreate };
const refused = { status: "rejected", error: { code: "DEAD_REFERENCE" } };

/** Defines a live singleton whose disposer awaits `call`, and returns that call's outcome too. */
function callerOf(define, options, call) {
  const outcome = deferred();
  const onDispose = () => {
    outcome.resolve(call());
    return outcome.promise.catch(() => {});
  };
  const job = define("job", { ...options, onDispose });
  job.get();
  return { job, outcome: track(outcome.promise) };
}

describe("a disposer's call", () => {
  it("leaves its place in the queue when a recreate ahead of it comes to wait for the disposer", async () => {
    const { define, defineAsync } = world();
    const closed = deferred();
    const db = defineAsync("db", { ...recreating, onDispose: () => closed.promise });
    await db.get();
    const { job, outcome } = callerOf(define, { dependsOn: [db] }, db.get);
    invalidate(db);

    const calls = [db.create("first"), db.create("second"), job.destroy()];
    closed.resolve();
    await Promise.all(calls);

    expect(outcome.value).toMatchObject({ args: ["first"] });
  });

  it("is refused when it comes to wait for the disposer only later", async () => {
    const { define, defineGated } = world();
    const { handle: db, gate } = defineGated("db", recreating);
    track(db.get());
    const { job, outcome } = callerOf(define, { dependsOn: [db] }, db.create);

    track(job.destroy());
    gate.resolve();
    await settle();

    expect(outcome).toMatchObject(refused);
  });

  it("creates nothing later, if the teardown that it began has refused it", async () => {
    const { define, defineAsync } = world();
    const db = defineAsync("db", recreating);
    await db.get();
    const { job, outcome } = callerOf(define, { dependsOn: [db] }, db.create);

    await job.destroy();
    await settle();

    expect(outcome).toMatchObject(refused);
    expect(db.state).toBe("virgin");
  });

  it("is refused if it waits for a latecomer, whose turn comes after all running disposers", async () => {
    const { define, defineAsync, registry } = world();
    const db = defineAsync("db", { deadReference: deadReference.phoenix });
    const { outcome } = callerOf(define, {}, async () => {
      await undefined;
      define("latecomer", { dependsOn: [db] }).get();
      return db.create();
    });
    const lease = await db.acquire();

    const done = registry.shutdown({ concurrent: true });
    await settle();

    expect(outcome).toMatchObject(refused);
    lease.release();
    await done;
  });

  it("is refused if the circle leads through two teardowns of one instance", async () => {
    const { define, defineAsync } = world();
    const stopping = deferred();
    const config = defineAsync("config");
    const db = defineAsync("db", { ...recreating, onCreate: () => config.get() });
    await db.get();
    await defineAsync("mailer", {
      onCreate: () => config.get(),
      onDispose: () => db.create(),
    }).get();
    const { outcome } = callerOf(define, { dependsOn: [db] }, () =>
      stopping.promise.then(config.get),
    );

    // The job waits for the next config, that for the mailer, that for the next db, and that for the job.
    track(db.create());
    invalidate(config);
    stopping.resolve();
    await settle();

    expect(outcome).toMatchObject(refused);
  });
});
