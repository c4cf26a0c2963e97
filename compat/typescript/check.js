import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import { install, succeeded } from "../project.js";
import { open } from "./editor.js";

const project = await install("typescript");
project.copy("compat/typescript/project/consumer.ts", "consumer.cts");
const inferences = ["additions.ts", "inference.ts", "keyed.ts", "options.ts", "wrappers.ts"];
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

// The newest compiler has no JavaScript API to ask.
const oldest = createRequire(project.path("package.json"))("typescript-oldest");
const edit = (code) =>
  open(
    oldest,
    project.path("edited.ts"),
    `import * as all from "policy-singleton";
    const { attempt, category, keyed, lifetime, Singleton, singleton, singletonOf, threading } = all;
    declare class Db { close(): void }
    const remote = category({ threading: threading.async, attempt: [attempt.retry()] });
    ${code}`,
  );

for (const call of [
  "singleton({ create: async ({ signal }) => new Db(), OPTIONS })",
  "singleton<Db, typeof remote>({ create: async () => new Db(), OPTIONS })",
  "keyed({ create: async (_, key: string) => new Db(), OPTIONS })",
  "singletonOf(Db, { OPTIONS })",
  "Singleton({ OPTIONS })",
]) {
  test(`an editor shows a misspelt policy, and nothing else, in ${call}`, () => {
    const errors = edit(call.replace("OPTIONS", "...remote, lifetime: lifetime.leeky")).errors();
    assert.equal(errors.length, 1);
    assert.match(errors[0].message, /Did you mean 'leaky'/);
  });

  test(`an editor shows no Mistake on a valid disposer in ${call}`, () => {
    const file = edit(call.replace("OPTIONS", '...remote, /**/ dispose: "close"'));
    assert.deepEqual(file.errors(), []);
    assert.match(file.hovers()[0], /dispose\??: .*"close"/);
    assert.doesNotMatch(file.hovers()[0], /Mistake/);
  });
}

test("an editor lists a category's axes, with those that it inherits", () => {
  const [hover] = edit(
    "const /**/ kept = category({ ...remote, lifetime: lifetime.leaky });",
  ).hovers();
  assert.deepEqual(hover.match(/(?<=^ {4})\w+(?=:)/gm).sort(), [
    "attempt",
    "lifetime",
    "threading",
  ]);
});

// The compiler cuts a hover short after about 160 characters.
test("an editor shows which policies a category has", () => {
  const hovers = edit(`
    const /**/ kept = category({ threading: threading.async, lifetime: lifetime.leaky });
    const /**/ patient = category({ attempt: [attempt.cooldown()] });
  `).hovers();
  const names = hovers.map((hover) => hover.match(/(?<=BuiltIn<")\w+/g));
  assert.deepEqual(names, [["async", "leaky"], ["cooldown"]]);
});
