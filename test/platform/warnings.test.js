import { describe, expect, it } from "vitest";
import { cleanExit, run } from "./program.js";

const warned = (pattern, ...lines) => ({
  ...cleanExit(...lines),
  stderr: expect.stringMatching(new RegExp(`^policy-singleton: ${pattern}.*\n$`)),
});

describe("a server that has gone with its dependency", () => {
  const serving = (steps, options = "") =>
    run(`
      import { once } from "node:events";
      import { createServer } from "node:http";
      import { creation, refresh, start } from "policy-singleton";
      import { override, resetAll } from "policy-singleton/testing";
      const token = singleton({ name: "token", create: () => ({}) });
      const server = singleton({
        name: "server",
        threading: threading.async,
        async create() {
          token.get();
          const listener = createServer().listen(0, "127.0.0.1");
          await once(listener, "listening");
          return listener.unref();
        },
        ${options}
      });
      await start();
      await server.get();
      ${steps}
    `);
  const down = '"server" stopped listening when "token".*dependsOn.*start\\(\\) again';
  const eager = "creation: creation.eager";

  it.each([
    ["a refresh", "await refresh(token);"],
    ["destroy() and create()", "await token.destroy(); token.create();", eager],
    ["two refreshes", "await refresh(token); await server.get(); await refresh(token);"],
  ])("is told of once after %s, and the exit code stays", async (_, steps, options) => {
    expect(await serving(steps, options)).toEqual(warned(down));
  });

  it("is told of in a process that has other work", async () => {
    const wait = "await new Promise((resolve) => setTimeout(resolve, 1500)); process.exit();";
    expect(await serving(`await refresh(token); ${wait}`)).toEqual(warned(down));
  });

  it.each([
    ["it is eager and comes back", "await refresh(token);", eager],
    ["it is asked for again", "await refresh(token); await server.get();"],
    ["the dependency stays destroyed", "await token.destroy();"],
    ["it was destroyed itself", "await server.destroy();"],
    ["a shutdown follows", "await refresh(token); await shutdown();"],
    ["resetAll() follows", "await refresh(token); await resetAll();"],
    ["the dependency is overridden", "await override(token, {});"],
  ])("is not told of if %s", async (_, steps, options) => {
    expect(await serving(steps, options)).toEqual(cleanExit());
  });
});

describe("an instance that shutdown leaves open", () => {
  const stopping = (options, before = "") =>
    run(`${before}; singleton({ name: "pool", ${options} }).get(); await shutdown();`);

  it.each(["close", "end", "quit", "disconnect", "$disconnect"])(
    "has its %s named",
    async (name) => {
      const end = await stopping(`create: () => new (class { ${name}() { say("called"); } })()`);
      expect(end).toEqual(warned(`"pool" has no disposer.*dispose: "${name.replace("$", "\\$")}"`));
    },
  );

  it.each([
    ["an empty disposer", "create: () => ({ end() {} }), dispose() {}"],
    ["a deferred cleanup", "create: ({ defer }) => (defer(() => {}), { end() {} })"],
    ["a default disposer", "create: () => ({ end() {}, [Symbol.dispose]() {} })"],
    ["a leaky lifetime", "create: () => ({ end() {} }), lifetime: lifetime.leaky"],
    ["a getter", 'create: () => ({ get end() { say("looked"); return () => {}; } })'],
    ["stdout", "create: () => process.stdout"],
    ["production", "create: () => ({ end() {} })", 'process.env.NODE_ENV = "production"'],
  ])("is not told of with %s", async (_, options, before) => {
    expect(await stopping(options, before)).toEqual(cleanExit());
  });
});

it("survives an async beforeCreate that throws", async () => {
  const end = await run(`
    const creation = { axis: "creation", eager: false, async beforeCreate() { throw new Error("refused"); } };
    say(resource("db", { creation }).get().name);
  `);
  expect(end).toMatchObject({ code: 0, lines: ["db", "disposed db"] });
  expect(end.stderr).toMatch(/beforeCreate gave a promise.*refused/s);
});
