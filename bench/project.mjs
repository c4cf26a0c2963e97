import { execFileSync, execSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fromRoot } from "../scripts/tools.mjs";
import { pack } from "../test/package/pack.js";

/**
 * Makes a user's project outside the checkout and returns its folder. It has the probes, and in one
 * node_modules both the peers and the package as packed from `root`, so that all load alike.
 */
export function createProject(root) {
  if (!existsSync(fromRoot("bench/peers/node_modules"))) {
    execSync("npm ci", { cwd: fromRoot("bench/peers"), stdio: "inherit" });
  }
  const project = mkdtempSync(join(tmpdir(), "policy-singleton-bench-"));
  const copy = (from, to = from) =>
    cpSync(fromRoot(`bench/${from}`), join(project, to), { recursive: true });
  copy("probes");
  copy("peers/index.mjs");
  copy("peers/node_modules", "node_modules");
  writeFileSync(join(project, "package.json"), '{ "private": true }\n');

  const installed = join(project, "node_modules/policy-singleton");
  mkdirSync(installed);
  const packed = pack(root);
  try {
    execFileSync("tar", ["-xzf", packed.tarball, "-C", installed, "--strip-components=1"]);
  } finally {
    packed.remove();
  }
  return project;
}
