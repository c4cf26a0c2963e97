// The library inside a `vm` context, which has no `process` and, before Node 24, no `Symbol.dispose`.
import { describe, expect, it } from "vitest";
import { cleanExit, run } from "./program.js";

/** Runs `source` with `inner`, the main entry as loaded in a context where `prepare` ran first. */
const withContext = (source, prepare = "") =>
  run(
    `
    import { once } from "node:events";
    import { createWriteStream, readFileSync } from "node:fs";
    import { createServer } from "node:http";
    import { createRequire } from "node:module";
    import { createContext, runInContext } from "node:vm";
    const timers = { setTimeout, clearTimeout, setInterval, clearInterval, queueMicrotask };
    const context = createContext({ ...timers, performance, AbortController, console });
    const inside = (code) => runInContext(code, context);
    inside(${JSON.stringify(prepare)});
    const modules = new Map();
    function load(path) {
      if (!modules.has(path)) {
        const module = { exports: {} };
        modules.set(path, module);
        const body = inside("(function (module, exports, require) {" + readFileSync(path) + "\\n})");
        body(module, module.exports, (name) => load(createRequire(path).resolve(name)));
      }
      return modules.get(path).exports;
    }
    const inner = load(createRequire(import.meta.url).resolve("policy-singleton"));
    const held = (value) => inner.singleton({ create: () => value }).get();
    ${source}
    `,
  );

describe("the default disposer in a vm context", () => {
  it.each([
    ["", ""],
    [
      " with a polyfill of the symbols",
      "Symbol.dispose ??= Symbol(); Symbol.asyncDispose ??= Symbol();",
    ],
  ])("flushes Node's streams and closes its servers%s", async (_, prepare) => {
    const end = await withContext(
      `
      const file = held(createWriteStream("out"));
      file.write("text");
      const server = held(createServer());
      await once(server.listen(0, "127.0.0.1"), "listening");
      await inner.shutdown();
      console.log(readFileSync("out", "utf8"), String(file.closed), String(server.listening));
      `,
      prepare,
    );
    expect(end).toEqual(cleanExit("text true false"));
  });

  it("leaves stdout open", async () => {
    const end = await withContext(`
      held(process.stdout);
      await inner.shutdown();
      say(process.stdout.writableEnded);
    `);
    expect(end).toEqual(cleanExit("false"));
  });
});

describe("in a runtime without Symbol.dispose", () => {
  const withoutSymbols = `{
    const real = Symbol;
    globalThis.Symbol = Object.assign((name) => real(name), { prototype: real.prototype });
    for (const key of Object.getOwnPropertyNames(real))
      if (!/dispose/i.test(key) && !(key in Symbol)) Symbol[key] = real[key];
  }`;

  it.each([
    ["[Symbol.dispose]() { this.closed = true; }"],
    ["async [Symbol.asyncDispose]() { await null; this.closed = true; }"],
    [`[Symbol.for("Symbol.dispose")]() { this.closed = true; }`],
  ])("a class's %s still runs", async (method) => {
    const end = await withContext(
      `
      const instance = held(inside(${JSON.stringify(`new (class { ${method} })()`)}));
      await inner.shutdown();
      say(inside("typeof Symbol.dispose"), instance.closed);
      `,
      withoutSymbols,
    );
    expect(end).toEqual(cleanExit("undefined true"));
  });

  it("a proxy that makes up a method for any name is not called", async () => {
    const end = await withContext(
      `
      held(new Proxy({}, { get: (_, key) => typeof key === "string" ? () => say("called", key) : undefined }));
      await inner.shutdown();
      `,
      withoutSymbols,
    );
    expect(end).toEqual(cleanExit());
  });
});

it("a method that happens to be named undefined is no disposer where the symbols exist", async () => {
  const end = await run(`
    singleton({ create: () => ({ undefined: () => say("called") }) }).get();
    await shutdown();
  `);
  expect(end).toEqual(cleanExit());
});
