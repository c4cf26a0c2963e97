import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";

const run = (folder) =>
  spawnSync(process.execPath, [join(folder, "main.js")], { encoding: "utf8", timeout: 50_000 });

test("the service shuts down in dependency order, and loses nothing", () => {
  const { status, stdout, stderr } = run(fromRoot("examples/service"));
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(stdout).toContain("shutdown order: server -> store -> logger -> config\n");
  expect(stdout).toContain("nothing lost: 4 notes stored, 6 lines logged\n");
});

test("it answers a request whose store is still connecting at SIGTERM", () => {
  const { stdout } = run(fromRoot("examples/service"));
  expect(stdout.split("\n").slice(-4, -1)).toEqual([
    "SIGTERM while the store is creating",
    "  200 note 1",
    "nothing lost: the note was answered and stored, and the process ended by SIGTERM",
  ]);
});

test("without the server's dependsOn, it loses the request in flight", () => {
  mkdirSync(fromRoot(".tmp"), { recursive: true });
  const copy = mkdtempSync(fromRoot(".tmp/service-"));
  onTestFinished(() => rmSync(copy, { recursive: true }));
  cpSync(fromRoot("examples/service"), copy, { recursive: true });
  const server = join(copy, "server.js");
  writeFileSync(server, readFileSync(server, "utf8").replace("dependsOn: [store, logger],", ""));

  const { status, stdout } = run(copy);
  expect(status).toBe(1);
  expect(stdout).toMatch(/500 "store" .*dependsOn/);
});
