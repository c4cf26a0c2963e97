// Builds dist/esm and dist/cjs, each with its own declarations.
import { rmSync, writeFileSync } from "node:fs";
import { fromRoot, tsc } from "./tools.mjs";

rmSync(fromRoot("dist"), { recursive: true, force: true });
tsc();
tsc("--module", "commonjs", "--moduleResolution", "bundler", "--outDir", "dist/cjs");
writeFileSync(fromRoot("dist/cjs/package.json"), '{ "type": "commonjs", "sideEffects": false }\n');
