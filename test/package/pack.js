import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { fromRoot } from "../../scripts/tools.mjs";

/**
 * Packs what is built in `root` now. It works on a copy without `prepack`, which would rebuild
 * dist/.
 */
export function pack(root = fromRoot("")) {
  const directory = mkdtempSync(join(tmpdir(), "policy-singleton-pack-"));
  const skipped = /^(coverage|\..+)$|\bnode_modules$/;
  cpSync(root, directory, {
    recursive: true,
    filter: (path) => !skipped.test(relative(root, path)),
  });
  const manifest = JSON.parse(readFileSync(join(root, "package.json")));
  delete manifest.scripts.prepack;
  // An earlier release builds in this one.
  delete manifest.scripts.prepare;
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
