// The linter holds the source to its layers. This shows that it can fail.
import { spawnSync } from "node:child_process";
import { appendFileSync, cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";

const offences = [
  ["core/state/queue.ts", "../teardown/reset.js", "style/noRestrictedImports"],
  ["core/request/now.ts", "../../policies/scope.js", "style/noRestrictedImports"],
  ["policies/scope.ts", "../core/state/realm.js", "style/noRestrictedImports"],
  ["policies/creation.ts", "../contract/engine.js", "style/noRestrictedImports"],
  ["mini/holder.ts", "../core/state/realm.js", "style/noRestrictedImports"],
  ["contract/errors.ts", "../support/heap.js", "style/noRestrictedImports"],
  ["platform/clock.ts", "../support/heap.js", "style/noRestrictedImports"],
  ["support/heap.ts", "../core/state/realm.js", "style/noRestrictedImports"],
  ["features/mermaid.ts", "../core/state/realm.js", "style/noRestrictedImports"],
  ["core/graph/idle.ts", "./edges.js", "suspicious/noImportCycles"],
];

it("the linter refuses an import against the layers, and a cycle", () => {
  const folder = mkdtempSync(join(tmpdir(), "policy-singleton-layers-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const path of ["src", "biome.json"])
    cpSync(fromRoot(path), join(folder, path), { recursive: true });
  writeFileSync(join(folder, ".gitignore"), "");
  for (const [file, target] of offences)
    appendFileSync(join(folder, "src", file), `import "${target}";\n`);

  const flags = ["--vcs-enabled=false", "--reporter=github", "--max-diagnostics=none"];
  const { stdout } = spawnSync(fromRoot("node_modules/.bin/biome"), ["lint", ...flags], {
    cwd: folder,
    encoding: "utf8",
  });

  for (const [file, , rule] of offences)
    expect(stdout).toMatch(new RegExp(`${rule},file=\\S*src/${file},`));
});
