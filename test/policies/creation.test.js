import { describe, expect, it } from "vitest";
import { creation, deadReference } from "../../src/index.js";
import { expectError, failure } from "../support/errors.js";
import { plainThreadings, world } from "../support/world.js";

describe.each(plainThreadings)("under threading.%s", (_, policy) => {
  it("eager is created on first use if that comes before start()", async () => {
    const db = world().define("db", { threading: policy, creation: creation.eager });
    expect(db.state).toBe("virgin");
    expect((await db.get()).serial).toBe(1);
  });

  describe("explicit", () => {
    const explicit = { threading: policy, creation: creation.explicit };

    it("is NOT_CREATED until create(), which passes on its arguments", async () => {
      const db = world().define("db", explicit);
      for (const call of [db.get, db.acquire, () => db.with(() => {})]) {
        expectError(await failure(call), "NOT_CREATED", "db", "create()");
      }
      const [created, got] = await Promise.all([db.create("url", 5), db.get()]);
      expect(got).toBe(created);
      expect(created.args).toEqual(["url", 5]);
    });

    it("is still NOT_CREATED after a create() that failed", async () => {
      const create = () => {
        throw new Error("refused");
      };
      const db = world().define("db", { ...explicit, create });
      await failure(() => db.create("url"));
      expectError(await failure(db.get), "NOT_CREATED", "db");
    });

    it.each([[["url"]], [[]]])("is rebuilt as a dependent from the arguments %j", async (args) => {
      const { define } = world();
      const config = define("config", { deadReference: deadReference.phoenix });
      const db = define("db", { ...explicit, onCreate: config.get });
      await db.create(...args);
      await db.create("ignored");
      await config.destroy();
      expect(await db.get()).toEqual({ name: "db", serial: 2, args });
    });

    it("keeps the arguments of the last create() that succeeded", async () => {
      const create = (_, url) => {
        if (url === "bad") throw new Error("refused");
        return url;
      };
      const db = world().define("db", {
        ...explicit,
        create,
        deadReference: deadReference.phoenix,
      });
      for (const url of ["first", "second", "bad"]) {
        await Promise.allSettled([(async () => db.create(url))()]);
        await db.destroy();
      }
      expect(await db.get()).toBe("second");
    });
  });
});
