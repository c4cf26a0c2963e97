// The releases, from the repository's history, for the tests that today's code still suits them.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fromRoot } from "./tools.mjs";

/** The commit of each release, oldest first. */
export const releases = ["28dbe92", "d5ef243"];

/** The first release has no engine, so it shares less than the later ones do. */
export const [firstCommit, ...laterCommits] = releases;

const parts = ["package.json", "tsconfig.json", "README.md", "docs", "examples", "scripts", "src"];

/**
 * The folder of a release, built: `dist/esm/index.js` and so on. A program within it that imports
 * "policy-singleton" gets that build. The first call makes it.
 */
export function releasedBuild(commit = firstCommit) {
  const folder = fromRoot(`.tmp/released-${commit}`);
  if (existsSync(folder)) return folder;
  mkdirSync(fromRoot(".tmp"), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  try {
    execFileSync("tar", ["-x", "-C", draft], { input: archive(commit) });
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

function archive(commit) {
  try {
    const options = { cwd: fromRoot(""), maxBuffer: 2 ** 26 };
    return execFileSync("git", ["archive", commit, ...parts], options);
  } catch (cause) {
    const remedy = "Use a clone with its history: git fetch --unshallow";
    throw new Error(`These tests need commit ${commit}. ${remedy}`, { cause });
  }
}
