import { runInNewContext } from "node:vm";
import { describe, expect, it, vi } from "vitest";
import { access, SingletonError } from "../../src/index.js";
import { Counter, createPair, createSlow, failureOf } from "./support.js";

describe.each(["owner", "remote"])("the view of the %s", (side) => {
  it("calls the instance's methods in order, by promise", async () => {
    const view = await createPair()[side].get();
    const calls = [view.add(1), view.add(2), view.add(3)];
    expect(calls[0]).toBeInstanceOf(Promise);
    expect(await Promise.all(calls)).toEqual([1, 3, 6]);
  });

  it("is the one object that get(), create(), peek() and leases give", async () => {
    const handle = createPair()[side];
    expect(handle.peek()).toBeUndefined();
    const view = await handle.get();
    const others = [await handle.get(), await handle.create(), handle.peek()];
    for (const other of others) expect(other === view).toBe(true);
    expect(await handle.with((leased) => leased === view)).toBe(true);
  });

  it("refuses a member that is no method", async () => {
    const handle = createPair({ create: () => ({ label: "text" }) })[side];
    const view = await handle.get();
    await handle.destroy();
    const { label } = view;
    await handle.create();
    await expect(label()).rejects.toMatchObject({
      code: "CONFIGURATION",
      message: expect.stringContaining('"counter" has no method "label"'),
    });
  });

  it.each(["forwarding", "readonly"])("works with access.%s", async (policy) => {
    const view = await createPair({ access: access[policy] })[side].get();
    expect(await view.add(2)).toBe(2);
  });

  it("gives a function's own methods, and not those of every function", async () => {
    const create = () => Object.assign(() => "called", { end: () => "ended" });
    const handle = createPair({ create, access: access.callable })[side];
    const view = await handle.get();
    expect(await view.end()).toBe("ended");
    await handle.destroy();
    const { call } = view;
    await handle.create();
    await expect(call()).rejects.toThrow('has no method "call"');
  });
});

describe("a call from a worker", () => {
  it("reaches the instance that the main thread uses, created once and only there", async () => {
    const create = vi.fn(() => new Counter());
    const { owner, remote, newWorker } = createPair({ create });
    const views = await Promise.all([remote, newWorker().define({ create })].map((h) => h.get()));
    for (const view of views) await view.add(1);
    expect(await (await owner.get()).add(0)).toBe(2);
    expect(create).toHaveBeenCalledTimes(1);
  });

  it("carries whatever a structured clone does", async () => {
    const view = await createPair().remote.get();
    for (const value of [undefined, null, 0, 1n, new Map([[1, new Date(0)]]), Uint8Array.of(1)]) {
      expect(await view.echo(value)).toEqual(value);
    }
  });

  it("is not held up by a slow one before it", async () => {
    const { options, end } = createSlow();
    const view = await createPair(options).remote.get();
    const slow = view.slow();
    expect(await view.ping()).toBe("pong");
    end.resolve();
    expect(await slow).toBe("done");
  });

  it("rejects alone when an argument cannot be cloned", async () => {
    const view = await createPair().remote.get();
    const [error, total] = await Promise.all([failureOf(view.echo(() => {})), view.add(1)]);
    expect(error).toMatchObject({ code: "CONFIGURATION", cause: { name: "DataCloneError" } });
    expect(error.message).toContain('"counter" cannot send the arguments of echo()');
    expect(total).toBe(1);
  });

  it("rejects a first create() whose arguments cannot be cloned, and can try again", async () => {
    const { remote } = createPair();
    await expect(remote.create(Symbol())).rejects.toThrow("the arguments of create()");
    expect(await (await remote.create(5)).add(0)).toBe(5);
  });

  it("rejects when the result cannot be cloned, and says that the method ran", async () => {
    const { remote, leases } = createPair({ create: () => ({ make: () => () => {} }) });
    await expect((await remote.get()).make()).rejects.toMatchObject({
      code: "CONFIGURATION",
      message: expect.stringContaining('"counter" ran make(), but cannot send what it returned'),
    });
    expect(leases()).toBe(0);
  });
});

describe("what a method throws", () => {
  async function across(thrown) {
    const { remote } = createPair({ create: () => ({ fail: () => Promise.reject(thrown) }) });
    return failureOf((await remote.get()).fail());
  }
  const membersOf = (error) => Object.fromEntries(Object.entries(error));

  it("keeps its name, message, stack, code, cause and own properties", async () => {
    class QuotaError extends RangeError {
      name = "QuotaError";
      code = "QUOTA";
      limit = { calls: 3 };
    }
    const cause = Object.assign(new TypeError("inner"), { code: 7 });
    const thrown = new QuotaError("too many", { cause });
    const error = await across(thrown);
    expect(error).toBeInstanceOf(RangeError);
    expect([error.message, error.stack]).toEqual(["too many", thrown.stack]);
    expect(membersOf(error)).toEqual({ name: "QuotaError", code: "QUOTA", limit: { calls: 3 } });
    expect(error.cause).toBeInstanceOf(TypeError);
    expect(error.cause).toMatchObject({ message: "inner", code: 7, stack: cause.stack });
  });

  it("stays a SingletonError, also inside an AggregateError", async () => {
    const inner = new SingletonError("CIRCULAR_DEPENDENCY", "a", "loops.", { path: ["a", "a"] });
    const error = await across(new AggregateError([inner, "text"], "several"));
    expect(error).toBeInstanceOf(AggregateError);
    expect(error.errors[0]).toBeInstanceOf(SingletonError);
    expect(error.errors[0].message).toBe(inner.message);
    expect(membersOf(error.errors[0])).toEqual(membersOf(inner));
    expect(error.errors[1]).toBe("text");
  });

  it("keeps the inherited members of a DOMException, and of another realm's error", async () => {
    const abort = await across(new DOMException("stop", "AbortError"));
    expect([abort.name, abort.message, abort.code]).toEqual(["AbortError", "stop", 20]);
    const foreign = await across(runInNewContext("Object.assign(new URIError('x'), { code: 1 })"));
    expect([foreign.name, foreign.code]).toEqual(["URIError", 1]);
  });

  it("has a description in place of each part that cannot be cloned or read", async () => {
    const thrown = Object.assign(new Error("outer", { cause: { retry() {} } }), { code: "E" });
    Object.defineProperty(thrown, "broken", { enumerable: true, get: () => JSON.parse("") });
    expect(await across(thrown)).toMatchObject({
      message: "outer",
      code: "E",
      cause: "[a value of type object that cannot be cloned]",
      broken: "[a value that cannot be cloned]",
    });
  });

  it("may be its own cause, or end a very long chain of causes", async () => {
    const circular = new Error("again");
    circular.cause = circular;
    const error = await across(circular);
    expect(error.cause).toBe(error);

    let chain = new Error("first");
    for (let i = 0; i < 10_000; i++) chain = new Error("next", { cause: chain });
    let end = await across(chain);
    while (end instanceof Error) end = end.cause;
    expect(end).toBe("[an error nested too deeply to be cloned]");
  });

  it.each([undefined, null, 0, "text", { code: 1 }])("may be %j", async (thrown) => {
    expect(await across(thrown)).toEqual(thrown);
  });

  it("becomes an error that names the method if it is no error and cannot be cloned", async () => {
    const { message } = await across(() => {});
    expect(message).toContain('"counter" ran fail(), but cannot send what it threw');
  });
});
