// What a reader has who installed the tarball, and has no clone.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, posix } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";
import { pack } from "../package/pack.js";
import { launch } from "../platform/child.js";
import { brokenLinks } from "./links.js";
import { pagesIn } from "./pages.js";

const cwd = mkdtempSync(join(tmpdir(), "policy-singleton-installed-"));
const root = join(cwd, "node_modules/policy-singleton");
let packed;
let installation;

beforeAll(async () => {
  packed = pack();
  // The dependencies are put there beforehand, so that npm needs no network.
  const { dependencies } = JSON.parse(readFileSync(fromRoot("package.json"), "utf8"));
  for (const name of Object.keys(dependencies)) {
    const folder = `node_modules/${name}`;
    cpSync(fromRoot(folder), join(cwd, folder), { recursive: true, dereference: true });
  }
  writeFileSync(join(cwd, "package.json"), JSON.stringify({ private: true, dependencies }));
  const flags = ["--prefix", cwd, "--offline", "--no-audit", "--loglevel=warn"];
  installation = await launch(["npm", "install", packed.tarball, ...flags], {
    cwd,
    timeout: 120_000,
  }).ended;
}, 240_000);

afterAll(() => {
  packed?.remove();
  rmSync(cwd, { recursive: true, force: true });
});

test("installing the tarball prints no warning", () => {
  expect(installation).toMatchObject({ code: 0, stderr: "" });
});

test("every link of the manual works inside the package", () => {
  expect(brokenLinks(root)).toEqual([]);
});

test("the package has each example that the manual names", () => {
  const named = pagesIn(root).flatMap(({ text }) => text.match(/examples\/[\w/.-]*\w/g) ?? []);
  const isPacked = (path) => packed.files.some((file) => `${file}/`.startsWith(`${path}/`));
  expect(named).not.toEqual([]);
  expect(named.filter((path) => !isPacked(path))).toEqual([]);
});

test("the package has each file that an example imports", () => {
  const imported = packed.files
    .filter((file) => /^examples\/.*\.js$/.test(file))
    .flatMap((file) =>
      [...readFileSync(join(root, file), "utf8").matchAll(/from "(\.[^"]+)"/g)].map(([, path]) =>
        posix.join(posix.dirname(file), path),
      ),
    );
  expect(imported).not.toEqual([]);
  expect(imported.filter((file) => !packed.files.includes(file))).toEqual([]);
});

test.each(["service", "rotation", "threads"])(
  "examples/%s runs where it is installed",
  async (name) => {
    const main = join(root, "examples", name, "main.js");
    expect(await launch([process.execPath, main], { cwd }).ended).toMatchObject({
      code: 0,
      stderr: "",
    });
  },
);
