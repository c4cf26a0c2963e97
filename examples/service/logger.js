import { appendFile } from "node:fs/promises";
import { singleton } from "policy-singleton";
import { config } from "./config.js";

/** Keeps its lines in memory, so a line is lost unless the logger is disposed after its writer. */
class Logger {
  #file;
  #buffer = "";

  constructor(file) {
    this.#file = file;
  }

  write(line) {
    this.#buffer += `${line}\n`;
  }

  flush() {
    const text = this.#buffer;
    this.#buffer = "";
    return appendFile(this.#file, text);
  }
}

export const logger = singleton({
  name: "logger",
  // This get() runs during create, so the library sees that the logger depends on the config.
  create: () => new Logger(config.get().logFile),
  dispose: (instance) => instance.flush(),
});
