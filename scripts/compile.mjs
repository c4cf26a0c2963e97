import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fromRoot } from "./tools.mjs";

/**
 * Compiles `sources` (file name to text) as a user of the built package would, strictly and with
 * declarations. Returns the errors, the declarations by file name, and the count of instantiations.
 */
export function compile(sources, options = {}) {
  // Within the package, so that it can be imported by its name.
  mkdirSync(fromRoot(".tmp"), { recursive: true });
  const folder = mkdtempSync(fromRoot(".tmp/compile-"));
  const compilerOptions = {
    target: "es2022",
    module: "nodenext",
    moduleDetection: "force",
    types: [],
    strict: true,
    declaration: true,
    emitDeclarationOnly: true,
    rootDir: ".",
    outDir: "out",
    ...options,
  };
  try {
    for (const [name, text] of Object.entries(sources)) writeFileSync(join(folder, name), text);
    const files = Object.keys(sources);
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
    mkdirSync(join(folder, "out"));
    const flags = ["--pretty", "false", "--extendedDiagnostics", "--singleThreaded"];
    const { stdout, stderr } = spawnSync(
      process.execPath,
      [fromRoot("node_modules/typescript/bin/tsc"), ...flags],
      { cwd: folder, encoding: "utf8" },
    );
    const instantiations = Number(/^Instantiations: +(\d+)/m.exec(stdout)?.[1]);
    if (Number.isNaN(instantiations)) throw new Error(`The compiler failed:\n${stdout}${stderr}`);
    const errors = [...stdout.matchAll(/^(?:(.+)\((\d+),\d+\): )?error (.*(?:\n .*)*)/gm)].map(
      ([, file, line, message]) => ({ file, line: Number(line), message }),
    );
    const declarations = Object.fromEntries(
      readdirSync(join(folder, "out")).map((name) => [
        name,
        readFileSync(join(folder, "out", name), "utf8"),
      ]),
    );
    return { errors, declarations, instantiations };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
