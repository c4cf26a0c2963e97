import { expect, it } from "vitest";
import { cleanExit, run } from "../platform/program.js";

it("lets a failed singleton be collected, and lists one that is still held", async () => {
  const end = await run(`
    import { setFlagsFromString } from "node:v8";
    import { runInNewContext } from "node:vm";
    setFlagsFromString("--expose-gc");
    function failed(name) {
      const handle = singleton({ name, create() { throw Object.assign(new Error(), { handle }); } });
      try { handle.get(); } catch {}
      return handle;
    }
    const names = () => say(inspect().singletons.map(({ name }) => name));
    globalThis.held = failed("held");
    (() => void failed("dropped"))();
    names();
    await turn();
    runInNewContext("gc")();
    names();
  `);
  expect(end).toEqual(cleanExit("held,dropped", "held"));
});
