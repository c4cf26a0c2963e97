import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { install, succeeded } from "../project.js";

const project = await install("typescript");
project.copy("compat/typescript/project/consumer.ts", "consumer.cts");
const inferences = ["inference.ts", "keyed.ts", "options.ts", "wrappers.ts"];
for (const file of inferences) project.copy(`test/types/${file}`, file);

const node = { lib: ["es2022"], types: ["node"] };
const bundler = { module: "esnext", moduleResolution: "bundler" };
const consumers = {
  "nodenext, as ESM": [["consumer.ts", ...inferences], { ...node, module: "nodenext" }],
  "nodenext, as CommonJS": [["consumer.cts"], { ...node, module: "nodenext" }],
  bundler: [["consumer.ts", ...inferences], { ...node, ...bundler }],
  "bundler, for a browser": [["browser.ts"], { ...bundler, lib: ["es2022", "dom"], types: [] }],
};

for (const compiler of ["typescript-oldest", "typescript-newest"]) {
  const tsc = [process.execPath, project.path(`node_modules/${compiler}/bin/tsc`)];
  const [version] = succeeded(await project.run([...tsc, "--version"])).lines;

  for (const [name, [files, options]] of Object.entries(consumers)) {
    test(`TypeScript ${version.split(" ")[1]} compiles a consumer under ${name}`, async () => {
      const compilerOptions = {
        ...options,
        target: "es2022",
        strict: true,
        skipLibCheck: false,
        declaration: true,
        outDir: "out",
      };
      writeFileSync(project.path("tsconfig.json"), JSON.stringify({ compilerOptions, files }));
      succeeded(await project.run(tsc));
    });
  }
}
