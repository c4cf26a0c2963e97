// What the recipes need beyond `npm ci --ignore-scripts`.
import { execFileSync } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fromRoot } from "../../../scripts/tools.mjs";

/** Packs today's build and unpacks it in `folder`, as an install would. */
export function unpackLibrary(folder) {
  // A copy without scripts, or npm would build again under the tests that use dist/.
  const cwd = mkdtempSync(join(tmpdir(), "packed-"));
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(fromRoot("package.json"), "utf8"));
  writeFileSync(join(cwd, "package.json"), JSON.stringify(manifest));
  cpSync(fromRoot("dist"), join(cwd, "dist"), { recursive: true });
  const tarball = execFileSync("npm", ["pack", "--silent"], { cwd, encoding: "utf8" }).trim();
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  execFileSync("tar", ["-xzf", tarball, "--strip-components=1", "-C", folder], { cwd });
  rmSync(cwd, { recursive: true });
}

/** Compiles the addon of better-sqlite3 in the project `cwd`, once. Unoptimised is much sooner done. */
export function buildSqlite(cwd) {
  if (existsSync(join(cwd, "node_modules/better-sqlite3/build/Release/better_sqlite3.node")))
    return;
  const env = {
    ...process.env,
    CFLAGS: "-O0",
    CXXFLAGS: "-O0",
    npm_config_build_from_source: "true",
  };
  execFileSync("npm", ["rebuild", "better-sqlite3", "--prefix", cwd], { cwd, env, stdio: "pipe" });
}
