// Child processes for tests: what they print, when they print it, and how they end.
import { spawn } from "node:child_process";

/**
 * Starts a command. `output()` gives `{ lines, stderr }` so far, and `ended` resolves to that with
 * `code` and `signal`. `printed(pattern)` resolves to the first line of stdout that matches, or
 * rejects if the process ends without one.
 */
export function launch([command, ...args], options) {
  const child = spawn(command, args, options);
  const texts = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      texts[name] += text;
    });
  }
  const output = () => ({ lines: texts.stdout.split("\n").slice(0, -1), stderr: texts.stderr });
  const ended = new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (code, signal) => resolve({ code, signal, ...output() }));
  });
  const printed = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => {
        const line = output().lines.find((each) => pattern.test?.(each) ?? each === pattern);
        if (line === undefined) return;
        child.stdout.off("data", look);
        resolve(line);
      };
      const missed = (end) => reject(new Error(`Ended without ${pattern}: ${JSON.stringify(end)}`));
      child.stdout.on("data", look);
      look();
      ended.then(missed, reject);
    });
  return Object.assign(child, { ended, printed, output });
}
