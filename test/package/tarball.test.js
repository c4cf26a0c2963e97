import { readFileSync } from "node:fs";
import { publint } from "publint";
import { formatMessage } from "publint/utils";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";
import { launch } from "../platform/child.js";
import { pack } from "./pack.js";

describe("the packed package", () => {
  let packed;
  beforeAll(() => {
    packed = pack();
  });
  afterAll(() => packed?.remove());

  it("gives publint no error or warning", async () => {
    const { buffer } = new Uint8Array(readFileSync(packed.tarball));
    const { messages, pkg } = await publint({ pack: { tarball: buffer }, level: "warning" });
    expect(messages.map((message) => formatMessage(message, pkg))).toEqual([]);
  });

  it("has the right types for every entry point under every module resolution", async () => {
    const attw = fromRoot("node_modules/.bin/attw");
    const { code, lines } = await launch([attw, packed.tarball, "--format", "ascii"]).ended;
    expect(lines.join("\n")).toContain("No problems found");
    expect(code).toBe(0);
  });

  it("holds the builds, the docs, the examples and the licence, and nothing else", () => {
    const expected =
      /^(dist\/(esm|cjs)\/|docs\/|examples\/|(package\.json|README\.md|api-report\.md|LICENSE)$)/;
    expect(packed.files.filter((path) => !expected.test(path))).toEqual([]);
    expect(packed.files.filter((path) => /node_modules|package-lock/.test(path))).toEqual([]);
    expect(packed.files).toEqual(expect.arrayContaining(["LICENSE", "api-report.md"]));
  });
});
