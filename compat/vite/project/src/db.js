import { randomUUID } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { scope, singleton, threading } from "policy-singleton";

export const edit = 0;

export const db = singleton({
  name: "db",
  scope: scope.global,
  threading: threading.async,
  async create() {
    console.log("pool opened");
    return { id: await setImmediate(randomUUID()) };
  },
  dispose: async () => console.log(await setImmediate("pool closed")),
});
