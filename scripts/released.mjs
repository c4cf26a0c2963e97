// The last release, from the repository's history, for the tests that today's code still suits it.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fromRoot } from "./tools.mjs";

export const releasedCommit = "28dbe92";

const parts = ["package.json", "tsconfig.json", "README.md", "docs", "examples", "scripts", "src"];

/**
 * The folder of that release, built: `dist/esm/index.js` and so on. A program within it that imports
 * "policy-singleton" gets that build. The first call makes it.
 */
export function releasedBuild() {
  const folder = fromRoot(`.tmp/released-${releasedCommit}`);
  if (existsSync(folder)) return folder;
  mkdirSync(fromRoot(".tmp"), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  try {
    execFileSync("tar", ["-x", "-C", draft], { input: archive() });
    symlinkSync(fromRoot("node_modules"), join(draft, "node_modules"));
    execFileSync(process.execPath, [join(draft, "scripts/build.mjs")]);
    renameSync(draft, folder);
  } catch (error) {
    // Another test may have been quicker.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

function archive() {
  try {
    const options = { cwd: fromRoot(""), maxBuffer: 2 ** 26 };
    return execFileSync("git", ["archive", releasedCommit, ...parts], options);
  } catch (cause) {
    const remedy = "Use a clone with its history: git fetch --unshallow";
    throw new Error(`These tests need commit ${releasedCommit}. ${remedy}`, { cause });
  }
}
