import { describe, expect, it } from "vitest";
import { lifetime } from "../../src/index.js";
import { fakeTime } from "../support/async.js";
import { expectError, thrown } from "../support/errors.js";
import { threadings, world } from "../support/world.js";

describe.each(threadings)("countDeclared under threading.%s", (_, threading) => {
  async function serve(countDeclared, use) {
    const advance = fakeTime();
    const made = world();
    const idle = lifetime.refCounted({ idleMs: 10, countDeclared });
    const model = made.define("model", { threading, lifetime: idle });
    const onCreate = () => use?.(model);
    const server = made.define("server", { threading, dependsOn: [model], onCreate });
    await server.get();
    await model.with(() => {});
    await advance(10);
    return { ...made, model, server, advance };
  }

  it("unloads a model, each time, under a server that only lists it", async () => {
    const { model, server, disposed, advance } = await serve(false);
    await model.with(() => {});
    await advance(10);
    expect(disposed()).toEqual(["model", "model"]);
    expect(server.state).toBe("active");
  });

  it("still orders the shutdown after the model has been loaded again", async () => {
    const { model, registry, disposed } = await serve(false);
    await model.with(() => {});
    await registry.shutdown();
    expect(disposed()).toEqual(["model", "server", "model"]);
  });

  it("still takes the server along in the model's destroy()", async () => {
    const { model, disposed } = await serve(false);
    await model.with(() => {});
    await model.destroy();
    expect(disposed()).toEqual(["model", "server", "model"]);
  });

  it("keeps a model that the server's create has asked for", async () => {
    expect((await serve(false, (model) => model.get())).disposed()).toEqual([]);
  });

  it("keeps a listed model by default", async () => {
    expect((await serve(undefined)).disposed()).toEqual([]);
  });
});

it("refuses a countDeclared that is no boolean", () => {
  const error = thrown(() => lifetime.refCounted({ countDeclared: "no" }));
  expectError(error, "CONFIGURATION", "lifetime.refCounted()", "countDeclared");
});
