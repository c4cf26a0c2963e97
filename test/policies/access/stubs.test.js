import { createRequire } from "node:module";
import sinon from "sinon";
import { describe, expect, it, onTestFinished, test, vi } from "vitest";
import * as library from "../../../src/index.js";
import * as testing from "../../../src/testing.js";
import { world } from "../../support/world.js";

// The compat suite runs the same tests with Jest's spies.
const stubTests = createRequire(import.meta.url)("../../../compat/runners/project/stubs.cjs");
stubTests({ describe, test, expect, spyOn: vi.spyOn, sinon, ...library, ...testing });

function setUp(create) {
  const { access, doubleCreate } = library;
  const policies = { access: access.forwarding, doubleCreate: doubleCreate.recreate };
  const handle = world().define("db", { ...policies, create });
  return { handle, proxy: handle.get() };
}

it("gives the current instance a function that the program assigns again", () => {
  const [first, second] = [() => 1, () => 2];
  let made = 0;
  const { handle, proxy } = setUp(() => ({ handler: made++ ? () => "default" : first }));
  proxy.handler = second;
  handle.create();
  proxy.handler = first;
  expect(proxy.handler()).toBe(1);
});

it("calls a setter with an assigned function, and adds and deletes a new method", () => {
  const heard = [];
  const { proxy } = setUp(() => ({
    set listener(listener) {
      heard.push(listener);
    },
  }));
  const listener = () => "heard";
  proxy.listener = listener;
  proxy.added = listener;
  expect([heard, proxy.added()]).toEqual([[listener], "heard"]);
  delete proxy.added;
  expect("added" in proxy).toBe(false);
});

it("deletes an own method that was replaced", () => {
  const { proxy } = setUp(() => ({ send: () => "real" }));
  proxy.send = () => "other";
  delete proxy.send;
  expect(proxy.send).toBeUndefined();
});

it("undoes a stub on top of another", () => {
  const { proxy } = setUp(() => ({ send: () => "real" }));
  const real = proxy.send;
  proxy.send = () => "first";
  const first = proxy.send;
  proxy.send = () => "second";
  proxy.send = first;
  expect(proxy.send()).toBe("first");
  proxy.send = real;
  expect(proxy.send()).toBe("real");
});

it("undoes a stub in a runtime without WeakRef", () => {
  const { handle, proxy } = setUp(() => ({ send: () => "real" }));
  vi.stubGlobal("WeakRef", undefined);
  onTestFinished(() => vi.unstubAllGlobals());
  const real = proxy.send;
  proxy.send = () => "stub";
  const next = handle.create().send;
  proxy.send = real;
  expect(proxy.send).toBe(next);
});

it("gives the current instance one of its own methods that the program assigns again", () => {
  class Client {
    mode = this.fast;
    fast() {
      return "fast";
    }
    slow() {
      return "slow";
    }
    backOff() {
      this.mode = this.slow;
    }
  }
  const { handle, proxy } = setUp(() => new Client());
  proxy.mode = proxy.slow;
  handle.create().backOff();
  proxy.mode = proxy.fast;
  expect(proxy.mode()).toBe("fast");
});
