import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import fs from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { fileStore } from "policy-singleton/election";
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { long, pinned, storeContract } from "./store-contract.js";

let folder;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "file-store-"));
});
afterEach(() => {
  vi.restoreAllMocks();
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

const entries = (path = folder) => readdirSync(path, { recursive: true }).sort();
const patiently = (read) => expect.poll(read, { timeout: 20_000, interval: 10 });

function racer(...args) {
  const script = fileURLToPath(new URL("file-racer.js", import.meta.url));
  const child = spawn(process.execPath, [script, ...args], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const lines = [];
  createInterface(child.stdout).on("line", (line) => lines.push(line));
  onTestFinished(() => child.kill("SIGKILL"));
  return { child, lines, closed: once(child, "close") };
}

/** Takes the next term, and checks that this leaves one folder with one file. */
async function expectUsable(path) {
  await patiently(() => fileStore(path).claim("job", "next", long)).toBeDefined();
  expect(entries(path)).toHaveLength(2);
}

describe("the contract", () => storeContract(() => fileStore(join(folder, "not/yet"))));

test("a term is one empty file, in the format that the docs give", async () => {
  vi.spyOn(Date, "now").mockReturnValue(5000);
  const store = fileStore(pathToFileURL(folder));
  expect(await store.claim(pinned.name, "a", 70)).toBe(5_000_001n);
  expect(entries()).toEqual([pinned.key, join(pinned.key, `5000001.5070.${pinned.a}`)]);
  await store.release(pinned.name, "a");
  expect(entries()).toEqual([pinned.key, join(pinned.key, "5000001.0.none")]);
});

test("tokens rise after the folder is deleted, and after the clock goes back", async () => {
  const now = vi.spyOn(Date, "now").mockReturnValue(5000);
  const store = fileStore(folder);
  const first = await store.claim("job", "a", long);
  rmSync(folder, { recursive: true });
  now.mockReturnValue(5001);
  const second = await store.claim("job", "b", long);
  expect(second).toBeGreaterThan(first);
  await store.release("job", "b");
  now.mockReturnValue(10);
  expect(await store.claim("job", "c", long)).toBeGreaterThan(second);
});

test.each([
  ["no entry", () => []],
  ["two entries", (real) => ["1.0.none", ...real]],
  ["a stale entry", () => ["1.0.none"]],
])("a listing that shows %s for a moment gives nobody the term", async (_, distort) => {
  const store = fileStore(folder);
  await store.claim(pinned.name, "a", long);
  const before = entries();
  vi.spyOn(fs, "readdir").mockResolvedValueOnce(distort(entries(join(folder, pinned.key))));
  expect(await store.claim(pinned.name, "b", long)).toBeUndefined();
  expect(entries()).toEqual(before);
});

test("ignores a stranger's file, and says what to do about a second term", async () => {
  const store = fileStore(folder);
  const token = await store.claim(pinned.name, "a", long);
  writeFileSync(join(folder, pinned.key, ".DS_Store"), "");
  expect(await store.claim(pinned.name, "a", long)).toBe(token);
  writeFileSync(join(folder, pinned.key, "1.0.none"), "");
  await expect(store.claim(pinned.name, "b", long)).rejects.toThrow(/delete that folder/);
});

test.each([
  ["readdir", 0],
  ["mkdir", 0],
  ["writeFile", 0],
  ["rename", 0],
  ["readdir", 1],
  ["rename", 1],
])("a failure of %s, after %i such calls, is reported and does no harm", async (method, before) => {
  const real = fs[method];
  const spy = vi.spyOn(fs, method);
  if (before) spy.mockImplementationOnce(real);
  spy.mockRejectedValueOnce(Object.assign(new Error("disk failed"), { code: "EIO" }));
  const claim = fileStore(folder).claim("job", "a", long);
  await expect(claim).rejects.toMatchObject({ code: "UNREACHABLE", singleton: "job" });
  await expectUsable(folder);
});

const steps = [1, 2, 3, 4, 5, 6, 7, 8, 9];

test.each(steps)("a process killed at step %i leaves it usable, with no pile", async (step) => {
  expect(await racer(folder, step, "SIGKILL").closed).toEqual([null, "SIGKILL"]);
  await expectUsable(folder);
});

test.each(steps)("a process paused at step %i cannot touch the next term", async (step) => {
  const { child, lines, closed } = racer(folder, step, "SIGSTOP");
  await patiently(() => lines).toContain("halted");
  await expectUsable(folder);
  const before = entries();
  const waking = setInterval(() => child.kill("SIGCONT"), 10);
  expect(await closed.finally(() => clearInterval(waking))).toEqual([0, null]);
  expect(entries()).toEqual(before);
});

test("racing processes, killed one by one, never share a token", async () => {
  const racers = [1, 2, 3, 4].map(() => racer(folder));
  for (const { lines } of racers) await patiently(() => lines.length).toBeGreaterThan(20);
  for (const { child, closed } of racers) {
    await sleep(50);
    child.kill("SIGKILL");
    expect(await closed).toEqual([null, "SIGKILL"]);
  }
  const tokens = racers.flatMap(({ lines }) => lines);
  expect(new Set(tokens).size).toBe(tokens.length);
  for (const { lines } of racers) expect(lines).toEqual(lines.toSorted());
  await expectUsable(folder);
});

test("a folder that is a file, or a bad ttlMs, is a CONFIGURATION error", async () => {
  writeFileSync(join(folder, "file"), "");
  const error = { code: "CONFIGURATION", singleton: "job" };
  await expect(fileStore(join(folder, "file")).claim("job", "a", 1)).rejects.toMatchObject(error);
  await expect(fileStore(folder).claim("job", "a", Number.NaN)).rejects.toMatchObject(error);
});
