import { describe, expect, it } from "vitest";
import {
  creation,
  deadReference,
  doubleCreate,
  invalidate,
  keyed,
  lifetime,
  refresh,
  replacement,
  Singleton,
  scope,
} from "../../src/index.js";
import { override, resetAll } from "../../src/testing.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { expectError, failure } from "../support/errors.js";
import { threadings, uniqueName, world } from "../support/world.js";

const orders = Object.entries(replacement);
const argumentsOf = (handle) => handle.with(({ args }) => args);
const expectRefusal = async (handle) =>
  expectError(await failure(handle.get), "NOT_CREATED", handle.name, "create()");

describe.each(threadings)("creation.manual under threading.%s", (_, threading) => {
  describe.each(orders)("and replacement.%s", (_, replacement) => {
    const manual = { creation: creation.manual, threading, replacement };

    it("does not reconnect as the last user after a logout", async () => {
      const { define, log } = world();
      const session = define("session");
      const socket = define("socket", { ...manual, onCreate: () => session.get() });
      await expectRefusal(socket);
      await socket.create("ada");
      await session.destroy();
      await expectRefusal(socket);
      expect(log).toEqual(["+session", "+socket", "-socket", "-session"]);

      session.create();
      await socket.create("bob");
      expect(await argumentsOf(socket)).toEqual(["bob"]);
    });

    it("refreshes with its arguments, and keeps them no longer for that", async () => {
      const socket = world().define("socket", manual);
      await socket.create("ada");
      await refresh(socket);
      await refresh(socket);
      expect(await socket.with((each) => ({ ...each }))).toMatchObject({
        serial: 3,
        args: ["ada"],
      });
      invalidate(socket);
      await expectRefusal(socket);
      expect((await failure(() => refresh(socket))).code).toBe("NOT_CREATED");
    });

    it("is refused after expiry, idleness, resetAll() and a phoenix's destroy()", async () => {
      const advance = fakeTime();
      const { define, registry } = world();
      const expiring = define("expiring", { ...manual, onCreate: (own) => own.expireIn(10) });
      const idle = define("idle", { ...manual, lifetime: lifetime.refCounted() });
      const user = define("user", { threading, onCreate: () => idle.create("ada") });
      const phoenix = define("phoenix", { ...manual, deadReference: deadReference.phoenix });
      const reset = define("reset", manual);
      for (const each of [expiring, user, phoenix, reset]) await each.create("ada");
      await user.destroy();
      await phoenix.destroy();
      await advance(10);
      for (const each of [expiring, idle, phoenix]) await expectRefusal(each);
      await resetAll(registry);
      await expectRefusal(reset);
    });

    it("is a dead reference after its own destroy()", async () => {
      const socket = world().define("socket", manual);
      await socket.create("ada");
      await socket.destroy();
      expectError(await failure(socket.get), "DEAD_REFERENCE", "socket");
    });

    it("has its instance again after an override", async () => {
      const socket = world().define("socket", manual);
      await socket.create("ada");
      const { restore } = await override(socket, { args: ["fake"] });
      await socket.create("bob");
      await restore();
      await refresh(socket);
      expect(await argumentsOf(socket)).toEqual(["ada"]);
    });

    it("does not pass its arguments to a new version", async () => {
      const { define } = world();
      const name = uniqueName();
      await define(name, { ...manual, scope: scope.versioned(1) }).create("ada");
      const next = define(name, { ...manual, scope: scope.versioned(2) });
      await expectRefusal(next);
      await next.create("bob");
      expect(await argumentsOf(next)).toEqual(["bob"]);
    });
  });

  it.each([
    ["recreate", (socket) => socket.create("bob")],
    ["refresh", refresh],
  ])("is refused after a %s that failed", async (_, replace) => {
    let tries = 0;
    const socket = world().define("socket", {
      creation: creation.manual,
      threading,
      doubleCreate: doubleCreate.recreate,
      onCreate() {
        if (++tries === 2) throw new Error("refused");
      },
    });
    await socket.create("ada");
    expect((await failure(() => replace(socket))).message).toBe("refused");
    await expectRefusal(socket);
  });
});

describe.each(orders)("a refresh under replacement.%s", (_, replacement) => {
  it.each(["onDispose", "onCreate"])("does not outlive a logout during its %s", async (step) => {
    const { define, defineAsync } = world();
    const session = define("session", { deadReference: deadReference.phoenix });
    let gate;
    const socket = defineAsync("socket", {
      creation: creation.manual,
      replacement,
      dependsOn: [session],
      [step]: () => gate?.promise,
    });
    session.get();
    await socket.create("ada");
    gate = deferred();
    track(refresh(socket));
    await settle();
    const logout = session.destroy();
    const stray = track(socket.get());
    gate.resolve();
    await logout;
    await settle();
    expect(stray.status).not.toBe("pending");
    expect(socket.peek()).toBeUndefined();
    await expectRefusal(socket);
  });

  it("serves the calls that come meanwhile", async () => {
    const options = { creation: creation.manual, replacement, onDispose: settle, onCreate: settle };
    const socket = world().defineAsync("socket", options);
    await socket.create("ada");
    const calls = [refresh(socket), argumentsOf(socket), refresh(socket), argumentsOf(socket)];
    expect(await Promise.all(calls)).toEqual([undefined, ["ada"], undefined, ["ada"]]);
  });
});

it("drops the arguments that an explicit definition kept, when it is redefined as manual", async () => {
  const { define } = world();
  const name = uniqueName();
  const first = define(name, { scope: scope.global, creation: creation.explicit });
  first.create("ada");
  invalidate(first);
  await expectRefusal(define(name, { scope: scope.global, creation: creation.manual }));
});

it("holds for a class", async () => {
  class Socket extends Singleton({ registry: world().registry, creation: creation.manual }) {}
  Socket.create("ada");
  invalidate(Socket);
  expectError(await failure(() => Socket.get()), "NOT_CREATED", "Socket");
});

it("is refused for a family, whose arguments are its keys", async () => {
  const define = () => keyed({ name: "sockets", creation: creation.manual, create() {} });
  expectError(await failure(define), "CONFIGURATION", "sockets", "put the arguments in the key");
});
