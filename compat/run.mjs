// Runs the packed package with real frameworks, runtimes and compilers, outside the checkout.
//
//   node compat/run.mjs [--keep] [check...]
//
// A check is a folder here: `check.js` holds its tests, and `project/` the user's project that they
// install the package into. `--keep` leaves the installed projects in place.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fromRoot } from "../scripts/tools.mjs";

const checkFile = (name) => fromRoot(`compat/${name}/check.js`);
const known = readdirSync(fromRoot("compat")).filter((name) => existsSync(checkFile(name)));
const args = process.argv.slice(2);
const named = args.filter((arg) => arg !== "--keep");
const unknown = named.filter((name) => !known.includes(name));
if (unknown.length) {
  console.error(`Unknown check: ${unknown.join(", ")}. Use any of: ${known.join(", ")}.`);
  process.exit(2);
}

/** Commits the working tree to a new repository and packs it there, so that dist/ here is left alone. */
function snapshot(workspace) {
  const source = join(workspace, "source");
  const output = (cwd, ...command) =>
    execFileSync(command[0], command.slice(1), { cwd, encoding: "utf8" });
  const listed = output(fromRoot(""), "git", "ls-files", "-z", "-co", "--exclude-standard");
  for (const file of listed.split("\0")) {
    if (file && existsSync(fromRoot(file))) cpSync(fromRoot(file), join(source, file));
  }
  const settings = ["user.name=compat", "user.email=compat@localhost", "commit.gpgsign=false"];
  const git = (...rest) =>
    output(source, "git", ...settings.flatMap((setting) => ["-c", setting]), ...rest);
  git("init", "--quiet");
  git("add", "--all");
  git("commit", "--quiet", "--message", "Snapshot");
  symlinkSync(fromRoot("node_modules"), join(source, "node_modules"));
  const packed = output(source, "npm", "pack", "--silent").trim().split("\n").at(-1);
  return { COMPAT_SOURCE: source, COMPAT_TARBALL: join(source, packed) };
}

const workspace = mkdtempSync(join(tmpdir(), "policy-singleton-compat-"));
const summary = [];
try {
  const env = { ...process.env, ...snapshot(workspace), COMPAT_WORKSPACE: workspace };
  for (const name of named.length ? named : known) {
    console.log(`\n=== ${name}`);
    const startedAt = performance.now();
    const { status } = spawnSync(process.execPath, ["--test-reporter=spec", checkFile(name)], {
      env,
      stdio: "inherit",
    });
    const seconds = Math.round((performance.now() - startedAt) / 1000);
    summary.push(`${status === 0 ? "passed" : "FAILED"}  ${name} (${seconds} s)`);
    if (status !== 0) process.exitCode = 1;
  }
} finally {
  if (args.includes("--keep")) summary.push(`The projects are in ${workspace}`);
  else rmSync(workspace, { recursive: true, force: true });
}
console.log(`\n${summary.join("\n")}`);
