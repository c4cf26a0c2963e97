import { expect, it } from "vitest";
import { launch } from "../platform/child.js";

it.each([
  ["module", "await import"],
  ["commonjs", "require"],
])(
  "a %s program leads on its own store, and ends although its disposer hangs",
  async (type, load) => {
    const program = `
    const { singleton } = ${load}("policy-singleton");
    const { leadership, storeLeader } = ${load}("policy-singleton/election");
    const postgres = ${load}("policy-singleton/postgres");
    const cron = singleton({
      name: "cron",
      threading: storeLeader({ store: { claim: async () => 7n, release: async () => {} } }),
      create: () => ({}),
      dispose: () => new Promise(() => {}),
    });
    cron.get().then(async () => {
      console.log(String(leadership(cron).token), String(leadership === postgres.leadership));
      await cron.destroy({ timeoutMs: 10 }).catch(() => {});
    });`;
    const { code, lines } = await launch([process.execPath, `--input-type=${type}`, "-e", program])
      .ended;
    expect([code, lines]).toEqual([0, ["7 true"]]);
  },
);
