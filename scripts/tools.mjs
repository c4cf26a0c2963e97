import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

/** The absolute form of a path within the repository. */
export const fromRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Runs the project's TypeScript compiler, and ends the script if it fails. */
export function tsc(...args) {
  const { status } = spawnSync(
    process.execPath,
    [fromRoot("node_modules/typescript/bin/tsc"), ...args],
    {
      cwd: fromRoot(""),
      stdio: "inherit",
    },
  );
  if (status !== 0) process.exit(status ?? 1);
}
