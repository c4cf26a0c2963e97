import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fromRoot } from "../../scripts/tools.mjs";

/**
 * Packs what is built now. It works on a copy without scripts, because `prepare` would rebuild
 * dist/ while other tests are reading it.
 */
export function pack() {
  const directory = mkdtempSync(join(tmpdir(), "policy-singleton-pack-"));
  const skipped = /^(node_modules|coverage|\..+)$/;
  cpSync(fromRoot(""), directory, {
    recursive: true,
    filter: (path) => !skipped.test(path.slice(fromRoot("").length)),
  });
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(fromRoot("package.json")));
  writeFileSync(join(directory, "package.json"), JSON.stringify(manifest));
  const [{ filename, files }] = JSON.parse(
    execFileSync("npm", ["pack", "--json"], { cwd: directory, encoding: "utf8" }),
  );
  return {
    tarball: join(directory, filename),
    files: files.map(({ path }) => path),
    remove: () => rmSync(directory, { recursive: true, force: true }),
  };
}
