import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";

const run = (folder) =>
  spawnSync(process.execPath, [join(folder, "main.js")], { encoding: "utf8", timeout: 50_000 });

test("the pool is replaced under a listening server, and no request fails", () => {
  const { status, stdout, stderr } = run(fromRoot("examples/rotation"));
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(stdout.split("\n").slice(0, 6)).toEqual([
    "rotated: a new request got password-2, a slow one password-1",
    "rotated: a new request got password-3, a slow one password-2",
    "rotated: a new request got password-4, a slow one password-3",
    "not rotated: The database refused the password.",
    "  a new request still got password-4",
    expect.stringMatching(/^\d+ requests, 0 failed$/),
  ]);
});

test("without leases, the requests in flight fail", () => {
  mkdirSync(fromRoot(".tmp"), { recursive: true });
  const copy = mkdtempSync(fromRoot(".tmp/rotation-"));
  onTestFinished(() => rmSync(copy, { recursive: true }));
  cpSync(fromRoot("examples/rotation"), copy, { recursive: true });
  const server = join(copy, "server.js");
  writeFileSync(server, readFileSync(server, "utf8").replace("pool.with(", "pool.get().then("));

  const { status, stdout } = run(copy);
  expect(status).toBe(1);
  expect(stdout).toContain("a slow one The pool has ended.");
});
