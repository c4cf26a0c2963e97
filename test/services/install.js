import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";

/** Installs the project in `folder` from its lock file, unless that has been done since it changed. */
export function install(folder) {
  const changedAt = (file) => statSync(join(folder, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changedAt("node_modules/.package-lock.json") > changedAt("package-lock.json")) return;
  // Without scripts, or npm would build the linked library again under the tests that use it.
  const flags = ["--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"];
  execFileSync("npm", ["ci", "--prefix", folder, ...flags], { cwd: folder, stdio: "pipe" });
}
