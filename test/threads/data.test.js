// What arrives on the other side. docs/reference/threads.md lists the same.
import { createSecretKey } from "node:crypto";
import { describe, expect, it } from "vitest";
import { createPair, failureOf } from "./support.js";

/** A view of an instance that keeps what it is given, and returns or throws what the test says. */
async function connect() {
  const kept = { given: undefined, outcome: undefined };
  const { remote } = createPair({
    create: (_, ...args) => {
      kept.args = args;
      return {
        take(value) {
          kept.given = value;
        },
        give: () => kept.outcome,
        fail: () => Promise.reject(kept.outcome),
      };
    },
  });
  return { kept, remote };
}

const ways = {
  "an argument": async (value) => {
    const { kept, remote } = await connect();
    await (await remote.get()).take(value);
    return kept.given;
  },
  "an argument of create()": async (value) => {
    const { kept, remote } = await connect();
    await remote.create(value);
    return kept.args[0];
  },
  "a result": async (value) => {
    const { kept, remote } = await connect();
    kept.outcome = value;
    return (await remote.get()).give();
  },
  "a property of an error": async (value) => {
    const { kept, remote } = await connect();
    kept.outcome = Object.assign(new Error("failed"), { value });
    return (await failureOf((await remote.get()).fail())).value;
  },
};

/** A window on memory that has other bytes too, as a buffer from Node's pool is. */
const pooled = (text) => Buffer.from(`secret${text}secret`).subarray(6, -6);

function expectOwnBuffer(buffer, text) {
  expect(Buffer.isBuffer(buffer)).toBe(true);
  expect([buffer.toString(), Buffer.from(buffer.buffer).toString()]).toEqual([text, text]);
}

describe.each(Object.entries(ways))("as %s", (_, send) => {
  it.each(["text", ""])("a Buffer of %j arrives as a Buffer of its own bytes", async (text) => {
    expectOwnBuffer(await send(pooled(text)), text);
  });

  it("so do nested ones, and the original is not changed", async () => {
    class Row {
      cell = pooled("class");
    }
    const inList = pooled("list");
    const sent = {
      list: [[inList]],
      map: new Map([[pooled("key"), { value: pooled("value") }]]),
      set: new Set([pooled("set")]),
      row: new Row(),
      error: new TypeError("failed", { cause: pooled("cause") }),
      ["__proto__"]: pooled("proto"),
    };
    const got = await send(sent);
    const [[key, { value }]] = got.map;
    expectOwnBuffer(got.list[0][0], "list");
    expectOwnBuffer(key, "key");
    expectOwnBuffer(value, "value");
    expectOwnBuffer([...got.set][0], "set");
    expectOwnBuffer(got.row.cell, "class");
    expectOwnBuffer(got.error.cause, "cause");
    expectOwnBuffer(Object.getOwnPropertyDescriptor(got, "__proto__").value, "proto");
    expect([got.error instanceof TypeError, got.error.message]).toEqual([true, "failed"]);
    expect(sent.list[0][0]).toBe(inList);
  });

  it("cycles and repeated buffers keep their shape", async () => {
    const buffer = pooled("twice");
    const sent = { inner: {}, pair: [buffer, buffer] };
    sent.inner.outer = sent;
    const got = await send(sent);
    expect([got.inner.outer === got, got.pair[0] === got.pair[1]]).toEqual([true, true]);
    expectOwnBuffer(got.pair[0], "twice");
  });

  it("other values beside a Buffer arrive as structured clones", async () => {
    const others = {
      date: Object.assign(new Date(1), { ignored: {} }),
      pattern: /a/g,
      bytes: Uint8Array.of(1, 2),
      memory: new ArrayBuffer(2),
      boxed: Object(1),
      holes: Object.assign(Array(3), { 1: {}, extra: 1 }),
      big: 1n,
    };
    const key = createSecretKey(pooled("key"));
    const got = await send({ others, key, blob: new Blob(["blob"]), buffer: pooled("") });
    expect(got.others).toStrictEqual(structuredClone(others));
    expect([got.key.equals(key), await got.blob.text()]).toEqual([true, "blob"]);
  });

  it("a Buffer on shared memory goes on sharing it", async () => {
    const sent = Buffer.from(new SharedArrayBuffer(8), 2, 2);
    const got = await send(sent);
    got.write("hi");
    expect(sent.toString()).toBe("hi");
  });
});

it.each([
  ["a function", () => {}],
  ["a proxy", new Proxy({ inner: {} }, {})],
  ["a promise", Object.assign(Promise.resolve(), { inner: {} })],
  ["a WeakMap", new WeakMap()],
])("refuses %s, also beside a Buffer", async (_, value) => {
  for (const sent of [value, [value, pooled("")]]) {
    expect((await failureOf(ways["an argument"](sent))).code).toBe("CONFIGURATION");
  }
});

it.each([new URL("https://example.com/"), new URLSearchParams("a=1"), new Headers({ a: "1" })])(
  "does not carry %o",
  async (value) => {
    // Node 20 gives an empty object, and later versions refuse some of these.
    const got = await ways["an argument"](value).catch(({ code }) => code);
    expect([{}, "CONFIGURATION"]).toContainEqual(got);
  },
);
