// A user's project outside the checkout, with the package installed in it.
import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { launch } from "../test/platform/child.js";

const { COMPAT_SOURCE, COMPAT_TARBALL, COMPAT_WORKSPACE } = process.env;
if (!COMPAT_WORKSPACE) throw new Error("Run this check with: npm run test:compat -- <name>");

/** A built copy of the repository, which is a git repository of its own. */
export const source = COMPAT_SOURCE;

/** Only ends a process that hangs: no check asserts on speed. */
const hangMs = 600_000;

const environment = {
  // What `npm run` sets describes this repository, not the user's project.
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|FORCE_COLOR)/.test(name),
    ),
  ),
  NO_COLOR: "1",
  // No tool reports home or looks for updates.
  DENO_NO_UPDATE_CHECK: "1",
  DO_NOT_TRACK: "1",
  NEXT_IGNORE_INCORRECT_LOCKFILE: "1",
  NEXT_TELEMETRY_DISABLED: "1",
};

/** Asserts that a process ended with code 0, and shows all that it printed if not. */
export function succeeded(end) {
  assert.equal(end.code, 0, `Ended with ${end.code ?? end.signal}:\n${printout(end)}`);
  return end;
}

export const printout = ({ lines, stderr }) => [...lines, stderr].join("\n");

/** Copies `compat/<check>/project` to the workspace, and installs it with the package `from`. */
export async function install(check, { as = check, from = COMPAT_TARBALL } = {}) {
  const root = join(COMPAT_WORKSPACE, as);
  const path = (file) => join(root, file);
  const start = (command, { env, cwd = root } = {}) =>
    launch(command, { cwd, env: { ...environment, ...env }, timeout: hangMs });
  const project = {
    root,
    path,
    start,
    bin: (name) => path(`node_modules/.bin/${name}`),
    run: (command, options) => start(command, options).ended,
    /** Starts a command that is ended, at the latest, with the test `t`. */
    serve(t, command, options) {
      const child = start(command, options);
      t.after(async () => {
        child.kill();
        await Promise.race([child.ended, setTimeout(10_000, undefined, { ref: false })]);
        child.kill("SIGKILL");
      });
      return child;
    },
    copy: (fromRepository, to) =>
      cpSync(join(source, fromRepository), path(to), { recursive: true }),
    /**
     * Edits a file and saves it until `noticed()` holds: a watcher may drop a change that comes
     * right after its start, or after another change.
     */
    async edit(file, pattern, replacement, noticed) {
      const text = readFileSync(path(file), "utf8").replace(pattern, replacement);
      for (let poll = 0; poll < 1200; poll++) {
        if (poll % 40 === 0) writeFileSync(path(file), text);
        await setTimeout(100);
        if (await noticed()) return;
      }
      assert.fail(`The edit of ${file} to ${replacement} had no effect.`);
    },
  };
  project.copy(`compat/${check}/project`, "");
  // `npm ci` fails if the lock file is out of date. The package itself changes, so it is not in there.
  const npm = async (...command) =>
    printout(succeeded(await project.run(["npm", ...command, "--prefer-offline", "--no-audit"])));
  await npm("ci");
  return { ...project, installLog: await npm("install", from) };
}
