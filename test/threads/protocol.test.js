// Other versions of the library read these messages. If one has to change, so does `protocol`.
import { on } from "node:events";
import { MessageChannel } from "node:worker_threads";
import { expect, it, onTestFinished } from "vitest";
import { createPair, createProcess, failureOf } from "./support.js";

const type = "policy-singleton.connect";
const directoryKey = Symbol.for("policy-singleton.threads");

function talkOn(port) {
  const messages = on(port, "message");
  onTestFinished(() => port.close());
  return {
    send: (message) => port.postMessage(message),
    next: async () => (await messages.next()).value[0],
  };
}

function dial(inbox, hello) {
  const { port1, port2 } = new MessageChannel();
  inbox.emit("workerMessage", { type, protocol: 1, name: "counter", port: port2, ...hello });
  return talkOn(port1);
}

it("has the main thread answer in protocol 1", async () => {
  const { send, next } = dial(createPair().inbox);
  async function exchange(request, ...replies) {
    send(request);
    for (const reply of replies) expect(await next()).toEqual(reply);
  }
  const [kind, id, generation] = await next();
  expect([kind, id, generation]).toEqual([4, 0, Int32Array.of(1)]);
  await exchange([1, 3, 40], [3, 1], [1, 1, [1, true]]);
  await exchange([2, 1], [3, 2], [1, 2, [1, true]]);
  await exchange([3, 2], [3, 3], [1, 3, [1, true]]);
  await exchange([4, "add", 2], [1, 4, 42]);
  await exchange([5, 5], [3, 5], [1, 5, [1, true]]);
  await exchange([6, 6], [3, 6], [1, 6, undefined]);
  await exchange([7, 8], [3, 7], [1, 7, [7]]);
  send([5, 7]);
  send([6, 7]);
  await exchange([8, 4, undefined], [3, 8], [5, 0], [1, 8, "destroyed"]);
  expect(generation[0]).toBe(2);

  const members = [
    ["name", { value: "SingletonError" }, true],
    ["message", { value: expect.stringContaining("was destroyed") }, false],
    ["stack", { value: expect.any(String) }, false],
    ["code", { value: "DEAD_REFERENCE" }, true],
    ["singleton", { value: "counter" }, true],
  ];
  await exchange([9, "add", 1], [2, 9, { type: "SingletonError", members }]);
});

it("has a worker ask in protocol 1", async () => {
  const host = createProcess();
  const created = host.worker().define().create(40);
  const hello = await new Promise((resolve) => host.inbox.once("workerMessage", resolve));
  expect(Object.keys(hello)).toEqual(["type", "protocol", "name", "port"]);
  expect(hello).toMatchObject({ type, protocol: 1, name: "counter" });
  const { send, next } = talkOn(hello.port);
  send([4, 0, Int32Array.of(1)]);
  expect(await next()).toEqual([1, 3, 40]);
  send([1, 1, [1, true]]);
  const total = (await created).add(2);
  expect(await next()).toEqual([2, "add", 2]);
  send([6, 0]);
  expect(await next()).toEqual([3, 8]);
  send([1, 3, [2]]);
  send([1, 2, 42]);
  expect(await total).toBe(42);
});

it("refuses an unknown name and another protocol", async () => {
  const { inbox } = createPair();
  expect(await dial(inbox, { name: "other" }).next()).toEqual(["undefined"]);
  expect(await dial(inbox, { protocol: 2 }).next()).toEqual(["incompatible", 1]);
});

it("shares its listener with a copy that speaks another protocol", async () => {
  const { inbox, remote, newWorker } = createPair();
  const accept = (port) => port.postMessage("from the other copy");
  inbox[directoryKey].set("newer", { protocol: 2, accept });
  expect(await dial(inbox, { name: "newer", protocol: 2 }).next()).toBe("from the other copy");
  expect(await (await remote.get()).add(1)).toBe(1);

  const error = await failureOf(newWorker().define({ name: "newer" }).get());
  expect(error.code).toBe("UNREACHABLE");
  expect(error.message).toContain(
    "incompatible copy of policy-singleton (thread protocol 2, here 1)",
  );
});

it.each(["constructor", "__proto__", "__defineGetter__", "toString", "hasOwnProperty"])(
  "does not run %s for a worker that asks for it",
  async (method) => {
    const { send, next } = dial(createPair().inbox);
    await next();
    send([1, method]);
    const [kind, , { members }] = await next();
    expect(kind).toBe(2);
    expect(members[1][1].value).toContain(`has no method "${method}"`);
  },
);
