// Runs a few lines of source as a program of its own, on the built package.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";
import { launch } from "./child.js";

/** The compatibility checks set this to a JSON array, to run the same programs on Bun and Deno. */
const runtime = JSON.parse(process.env.TEST_RUNTIME ?? "null") ?? [process.execPath];

export const isDeno = runtime[0].endsWith("deno");

/** Inside the package, so that programs can import it by its name. */
const scratch = fileURLToPath(new URL("../../.tmp", import.meta.url));

const prelude = `
import { createRegistry, deadReference, inspect, lifetime, observe, shutdown, singleton, threading } from "policy-singleton";
import { disposeAtExit, shutdownOnSignals } from "policy-singleton/node";
const say = (...words) => console.log(words.join(" "));
const turn = () => new Promise((resolve) => setImmediate(resolve));
const never = () => new Promise(() => {});
const stayAlive = () => setInterval(() => {}, 1e6);
const resource = (name, options) =>
  singleton({ name, create: () => ({ name }), dispose: () => say("disposed", name), ...options });
const slowResource = (name, options) =>
  resource(name, { dispose: () => turn().then(turn).then(() => say("disposed", name)), ...options });
`;

/** A directory that is removed when the test ends. */
export function scratchDirectory() {
  mkdirSync(scratch, { recursive: true });
  const directory = mkdtempSync(join(scratch, "program-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/**
 * Starts `source` as an ES module, in a directory of its own that also holds `files`. Unless it is
 * `bare`, it has the names of the prelude above. `wrapper` is a command to run it under.
 */
export function start(source, { bare = false, wrapper = [], files = {}, detached } = {}) {
  const cwd = scratchDirectory();
  const all = { ...files, "main.mjs": bare ? source : prelude + source };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(cwd, name), text);
  const child = launch([...wrapper, ...runtime, "main.mjs"], {
    cwd,
    detached,
    env: { ...process.env, NO_COLOR: "1" },
  });
  onTestFinished(() => child.kill("SIGKILL"));
  return child;
}

/** Runs `source` to its end. */
export const run = (source, options) => start(source, options).ended;

/** How a program ends that prints these lines and has no failure. */
export const cleanExit = (...lines) => ({ code: 0, signal: null, lines, stderr: "" });

/** Starts a program that stays alive, and resolves once it has run. */
export async function serve(source, options) {
  const child = start(`${source}\nstayAlive(); say("ready");`, options);
  await child.printed("ready");
  return child;
}

/** Starts a program that stays alive, and sends it `signal`. */
export async function endBy(signal, source) {
  const child = await serve(source);
  child.kill(signal);
  return child.ended;
}

/** Deno acts on a re-raised signal on another thread, so the exit with the shell's code may win. */
export const deathBy = (signal) =>
  isDeno
    ? {
        code: expect.toBeOneOf([null, 128 + constants.signals[signal]]),
        signal: expect.toBeOneOf([signal, null]),
      }
    : { code: null, signal };

/** How a served program ends that prints these lines and dies of `signal`. */
export const killedBy = (signal, ...lines) => ({
  ...cleanExit("ready", ...lines),
  ...deathBy(signal),
});
