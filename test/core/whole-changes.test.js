// Signals, observers and idle hooks run when a change of state is complete, and never see half of it.
import { expect, it, vi } from "vitest";
import { invalidate, keyed, lifetime, replacement, watch } from "../../src/index.js";
import { settle } from "../support/async.js";
import { world } from "../support/world.js";

const overlapping = { replacement: replacement.overlapping };

it("a listener of `closing` can tell that the instance is being replaced", () => {
  const { define } = world();
  let slot;
  let isReplaced;
  const db = define("db", {
    lifetime: {
      ...lifetime.automatic,
      onCreate: (given) => {
        slot = given;
      },
    },
    onCreate({ closing }) {
      closing.addEventListener("abort", () => (isReplaced = slot.replaced(lease).aborted));
    },
  });
  const lease = db.acquire();

  invalidate(db);
  lease.release();

  expect(isReplaced).toBe(true);
});

it("an observer that hears of a policy's failure during a replacement is given no stale dependent", () => {
  const { define, registry } = world();
  const db = define("db", overlapping);
  const faulty = {
    ...replacement.overlapping,
    overlapsOn() {
      throw new Error("undecided");
    },
  };
  const report = define("report", { replacement: faulty, onCreate: () => db.get() });
  const api = define("api", { ...overlapping, onCreate: () => db.get() });
  report.get();
  api.get();
  const seen = [];
  registry.observe(({ type }) => type === "failed" && seen.push(api.peek()));

  invalidate(db);

  expect(seen).toEqual([undefined]);
});

it("watch() has seen the whole of an instance that makes way, and is silent when it has drained", async () => {
  const db = world().define("db", overlapping);
  const lease = db.acquire();
  const destroyed = db.destroy();
  const seen = [];
  watch(db, () => seen.push(db.state));

  invalidate(db);
  await settle();
  lease.release();
  await destroyed;
  await settle();

  expect(seen).toEqual(["destroyed"]);
});

it("an idle hook that runs as a call passes a closing instance can tell that it is replaced", () => {
  const { define, registry } = world();
  const onIdle = vi.fn();
  const logger = define("logger", {
    lifetime: { ...lifetime.refCounted({ countDeclared: false }), onIdle },
  });
  let slot;
  const onCreate = (given) => {
    slot = given;
  };
  const pool = keyed({
    registry,
    ...overlapping,
    lifetime: { ...lifetime.automatic, onCreate },
    dependsOn: [logger],
    create: () => ({}),
  })("a");
  logger.acquire().release();
  const lease = pool.acquire();
  pool.destroy();
  const seen = [];
  onIdle.mockImplementation(() => void seen.push(slot.replaced(lease).aborted));

  pool.acquire();

  expect(seen).toEqual([true]);
  lease.release();
});
