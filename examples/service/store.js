import { open } from "node:fs/promises";
import { setTimeout } from "node:timers/promises";
import { singleton, threading } from "policy-singleton";
import { config } from "./config.js";
import { logger } from "./logger.js";

/** Notes that reach their file when the store is closed. */
class Store {
  #file;
  #notes = [];

  constructor(file) {
    this.#file = file;
  }

  add(note) {
    return this.#notes.push(note);
  }

  async close() {
    await this.#file.writeFile(JSON.stringify(this.#notes));
    await this.#file.close();
    logger.get().write(`store closed with ${this.#notes.length} notes`);
  }
}

export const store = singleton({
  name: "store",
  // The first requests arrive together, and share one creation.
  threading: threading.async,
  async create({ signal }) {
    // A real database takes a while to connect.
    await setTimeout(100, undefined, { signal });
    const file = await open(config.get().dataFile, "w");
    logger.get().write("store opened");
    return new Store(file);
  },
  dispose: "close",
  // The library sees these when create asks for them, but shutdown may begin before it has.
  dependsOn: [config, logger],
});
