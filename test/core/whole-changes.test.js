// Signals, observers and idle hooks run when a change of state is complete, and never see half of it.
import { expect, it } from "vitest";
import { invalidate, lifetime, replacement } from "../../src/index.js";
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
