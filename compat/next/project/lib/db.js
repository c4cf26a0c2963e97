import { scope, singleton, threading } from "policy-singleton";

export const edit = 0;

/** Tells one run of this module from another. */
export const evaluation = crypto.randomUUID();

const later = () => new Promise((resolve) => setTimeout(resolve, 20));

export const db = singleton({
  name: "db",
  scope: scope.global,
  threading: threading.async,
  async create() {
    await later();
    const id = crypto.randomUUID();
    console.log(`pool opened ${id}`);
    return { id };
  },
  async dispose() {
    console.log("pool closing");
    await later();
    console.log("pool closed");
  },
});
